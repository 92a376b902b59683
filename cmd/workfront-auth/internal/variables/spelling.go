package main

import (
	"cmp"
	"os"
	"regexp"
	"slices"
	"strings"
)

// misspellings returns a note for each variable that is not one of ours, but
// seems meant to be. A program may have other WORKFRONT_ variables of its own.
func misspellings() (notes []string) {
	ours := regexp.MustCompile(`WORKFRONT_\w+`).FindAllString(variables, -1)
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		if value == "" || !strings.HasPrefix(strings.ToUpper(name), "WORKFRONT_") || slices.Contains(ours, name) {
			continue
		}
		closest := slices.MinFunc(ours, func(a, b string) int {
			return cmp.Or(gap(name, a)-gap(name, b), editDistance(name, a)-editDistance(name, b))
		})
		switch note := name + " is not one of this command's variables; "; {
		case gap(name, closest) <= maxGap:
			notes = append(notes, note+"did you mean "+closest+"?")
		case strings.Contains(name, "ADOBE"), strings.Contains(name, "CREDENTIAL"), strings.Contains(name, "CACHE"):
			notes = append(notes, note+`"workfront-auth -h" lists them`)
		}
	}
	return notes
}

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

func editDistance(a, b string) int {
	row := make([]int, len(b)+1) // from the part of a so far to each start of b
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
