package pasted

import (
	"encoding/hex"
	"errors"
	"regexp"
	"slices"
	"strings"
)

// These recognize what a secret manager, a loader or a shell hands over in place of a value.

// ErrRecord is the error for a record in place of a value.
var ErrRecord = errors.New("holds a whole record (a JSON object, or several lines), as a secret manager may give; pick out the one value")

// jsonField matches the start of a JSON object that has a field. The object may
// be in a list, be cut off, or have its quotes escaped.
var jsonField = regexp.MustCompile(`^[\[\s]*\{(\s|\\+[nrt])*\\*".*"\s*:`)

// IsRecord reports whether a trimmed value is a JSON object that has a field, or has a line
// break within it. That cannot be an ID or a secret, and it may hold other passwords.
func IsRecord(value string) bool {
	return strings.ContainsAny(value, "\r\n") || jsonField.MatchString(value)
}

// SecretIsRecord is [IsRecord] for a secret, which may be a [List]. A list
// may have several lines, and counts as a record only if one of its items does.
func SecretIsRecord(secret string) bool {
	secret = Trim(secret)
	if items := List(secret); items != nil {
		return slices.ContainsFunc(items, IsRecord)
	}
	return IsRecord(secret)
}

// Reference matches a whole value that names a secret which is kept elsewhere. A real
// secret may look like one, so this is only for a guess after something has failed.
var Reference = regexp.MustCompile(`^(@Microsoft\.KeyVault\(.+\)|op://.+|arn:aws[\w-]*:.+|\$\{.+\}|\$\(.+\)|\{\{\s*[^\s"'\\].*\}\})$`)

// Unresolved says what a [Reference] is, and what to do about it.
const Unresolved = "looks like an unresolved reference to a secret manager or a variable; check what should have put the value in its place"

// FromHex decodes s, which may have white space and start with 0x. It returns nil if s is not hex.
func FromHex(s string) []byte {
	data, err := hex.DecodeString(strings.TrimPrefix(strings.Join(strings.Fields(s), ""), "0x"))
	if err != nil {
		return nil
	}
	return data
}

// InHex says what is wrong with a value that [FromHex] decodes, and what to do about it.
const InHex = `is written in hex, as macOS's keychain prints a value of several lines; decode it, as with "xxd -r -p"`
