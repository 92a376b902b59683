package variables

import (
	"cmp"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/credential/env"
)

// A Misspelling is a note on a variable that has no effect, but seems meant to have one.
// Either its name is not one of ours, or its value is empty.
type Misspelling struct {
	Note string

	// IsAdobes is whether the variable seems meant for a Server-to-Server credential.
	IsAdobes bool
}

// Misspellings returns those in the environment. A program may have other
// WORKFRONT_ variables of its own.
func Misspellings() (found []Misspelling) {
	ours := regexp.MustCompile(`WORKFRONT_\w+`).FindAllString(Help, -1)
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		upper := strings.ToUpper(name)
		if value == "" || slices.Contains(ours, name) {
			continue
		}
		if !strings.HasPrefix(upper, prefix) { // The slip may be in the prefix itself.
			if i := slices.IndexFunc(ours, func(our string) bool { return isClose(upper, our) }); i >= 0 {
				found = append(found, misspelling(name, "did you mean "+ours[i]+"?"))
			}
			continue
		}
		closest := slices.MinFunc(ours, func(a, b string) int {
			return cmp.Or(gap(name, a)-gap(name, b), editDistance(name, a)-editDistance(name, b))
		})
		switch {
		case gap(name, closest) <= maxGap:
			found = append(found, misspelling(name, "did you mean "+closest+"?"))
		case soundsLikeAdobes(name), strings.Contains(upper, "CACHE"):
			found = append(found, misspelling(name, `"workfront-auth -h" lists them`))
		}
	}
	return append(found, emptySelectors()...)
}

// emptySelectors notes the variables that would select a Server-to-Server credential if
// they were not empty, as a chart or a compose file leaves them. It notes none if one has a value.
func emptySelectors() (found []Misspelling) {
	for _, name := range []string{"WORKFRONT_ADOBE_CREDENTIALS_FILE", "WORKFRONT_ADOBE_CREDENTIALS", "WORKFRONT_ADOBE_ORG_ID"} {
		if env.Lookup(name) != "" {
			return nil
		}
		if _, isSet := os.LookupEnv(name); isSet {
			found = append(found, Misspelling{name + " is set but empty, so it selects no Server-to-Server credential; give it a value, or unset it", true})
		}
	}
	return found
}

const prefix = "WORKFRONT_"

func misspelling(name, advice string) Misspelling {
	return Misspelling{name + " is not one of this command's variables; " + advice, soundsLikeAdobes(name + advice)}
}

var soundsLikeAdobes = regexp.MustCompile(`(?i)ADOBE|CREDENTIAL`).MatchString

// maxGap is the widest gap between names that are close.
const maxGap = 2

// gap measures how far apart two names are, in letters added, dropped or changed.
// Case, underscores and the word ADOBE do not count. A name that holds the other
// is close, unless the other is as short as URL or KEY.
func gap(a, b string) int {
	bare := strings.NewReplacer("WORKFRONT", "", "ADOBE", "", "_", "")
	a, b = bare.Replace(strings.ToUpper(a)), bare.Replace(strings.ToUpper(b))
	if len(a) > len(b) {
		a, b = b, a
	}
	if len(a) > 3 && strings.Contains(b, a) {
		return min(editDistance(a, b), maxGap)
	}
	return editDistance(a, b)
}

// isClose compares the lengths first, as it runs for every variable of the environment.
func isClose(a, b string) bool {
	return max(len(a)-len(b), len(b)-len(a)) <= maxGap && editDistance(a, b) <= maxGap
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1) // the distances from the part of a so far to each start of b
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j+1]+1, row[j]+1)
		}
	}
	return row[len(b)]
}
