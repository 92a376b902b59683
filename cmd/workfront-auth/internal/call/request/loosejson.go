package request

import "strings"

const punctuation = "{}[],:"

// cutToken splits off the first token of text that is meant as JSON, but need not be
// valid. Workfront takes names with no quotes, and strings in single quotes. A token
// is a mark of punctuation, a run of blanks, a quoted string or a run of other text.
func cutToken(s string) (token, rest string) {
	end := len(s) - len(strings.TrimLeft(s, " \t\r\n"))
	switch {
	case s == "", end > 0:
	case strings.IndexByte(punctuation, s[0]) >= 0:
		end = 1
	case isQuoted(s):
		for end = 1; end < len(s) && s[end] != s[0]; end++ {
			if s[end] == '\\' {
				end++
			}
		}
		end = min(end+1, len(s))
	default:
		if end = strings.IndexAny(s, punctuation); end < 0 {
			end = len(s)
		}
	}
	return s[:end], s[end:]
}

func isQuoted(token string) bool {
	return strings.HasPrefix(token, `"`) || strings.HasPrefix(token, "'")
}

func isBlank(token string) bool { return strings.TrimSpace(token) == "" }

func takesJSON(name string) bool { return name == "updates" || name == "filters" }

// isNoForm reports whether text that goes as a form was meant as something else,
// such as JSON behind a quote, a comment or a Markdown fence.
func isNoForm(text string) bool {
	name, _, hasValue := strings.Cut(text, "=")
	return text != "" && !hasValue || strings.Contains(name, "{")
}
