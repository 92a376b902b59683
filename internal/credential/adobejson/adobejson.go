// Package adobejson reads an OAuth Server-to-Server credential as the Adobe
// Developer Console hands it out. No error quotes the input.
package adobejson

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/workfrontauth/workfrontauth/internal/credential/pasted"
)

const (
	maxSize = 1 << 20

	// maxLayers is the number of times that base64, or escapes, may have been applied.
	maxLayers = 4

	notWhole = "this is not a download of the Console, which has "
	download = `press "Download JSON" on the page of the OAuth Server-to-Server credential in the Adobe Developer Console`
)

var (
	errTooLarge  = errors.New("the input is over 1 MiB, too large for a credential; " + download)
	errEmpty     = errors.New("the input is empty; " + download)
	errPath      = errors.New("this looks like a file path, not JSON; give the file's contents, or give the path to WORKFRONT_ADOBE_CREDENTIALS_FILE or ConfigFromFile")
	errReference = errors.New("this is not JSON, but " + pasted.Unresolved)
	errHex       = errors.New("the download " + pasted.InHex)
	errNotJSON   = errors.New("this is not a JSON object, or other text stands before it; " + download)
	errCutOff    = errors.New("the JSON is cut off; copy it again in full (in a .env file, an unquoted value ends at its first line)")
	errDamaged   = errors.New("the JSON is damaged; check that no shell or editor changed its quotes, commas or encoding, or " + download)
	errNone      = errors.New("found no Server-to-Server credential: this is not the Console's download of one; " + download)
	errSeveral   = errors.New("found several Server-to-Server credentials; to get the one for Workfront alone, " + download)

	// These say what a download has, since other JSON may have the value under another name.
	errNoSecret   = errors.New(notWhole + "a client secret under CLIENT_SECRETS; add a secret if need be, and " + download)
	errNoClientID = errors.New(notWhole + "the client ID under CLIENT_ID; " + download)
	errNoOrgID    = errors.New(notWhole + "the organization ID under ORG_ID; " + download)
)

// A Credential is what a download holds.
type Credential struct {
	OrgID, ClientID string
	Secrets         []string // at least one, in the download's order
	Scopes          []string // may be empty
}

// A file has the fields of both downloads.
type file struct {
	// From the credential's page.
	OrgID string `json:"ORG_ID"`
	entry

	// As Adobe's aio tool keeps the same fields.
	IMSOrgID string `json:"ims_org_id"`

	// From the project's page.
	Project struct {
		Org struct {
			ID string `json:"ims_org_id"`
		}
		Workspace struct {
			Details struct {
				Credentials []struct {
					Server *entry `json:"oauth_server_to_server"`
				}
			}
		}
	}
}

// An entry has its names in upper case in one download, which encoding/json ignores.
type entry struct {
	ClientID string `json:"client_id"`
	Secrets  list   `json:"client_secrets"`
	Scopes   list   `json:"scopes"`
}

// A list is a JSON list of strings, or one string.
type list []string

func (l *list) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		data = fmt.Appendf(nil, "[%s]", data)
	}
	return json.Unmarshal(data, (*[]string)(l))
}

// Parse returns the one credential in a download.
func Parse(data []byte) (Credential, error) {
	if len(data) > maxSize {
		return Credential{}, errTooLarge
	}
	credential, err := parse(data)
	if slices.Contains([]error{errPath, errNotJSON, errCutOff, errDamaged}, err) { // Any other says more than a guess would.
		err = cmp.Or(guess(pasted.Trim(pasted.Decode(data))), err)
	}
	return credential, err
}

// guess says what a text that is not JSON is, or returns nil.
func guess(s string) error {
	if pasted.Reference.MatchString(s) {
		return errReference
	}
	if _, err := parse(pasted.FromHex(s)); err == nil {
		return errHex
	}
	return nil
}

func parse(data []byte) (Credential, error) {
	object, err := unwrap(data)
	if err != nil {
		return Credential{}, err
	}
	var found []Credential
	for decoder := json.NewDecoder(strings.NewReader(object)); ; {
		var f file
		switch err := decoder.Decode(&f); {
		case errors.Is(err, io.EOF):
			return only(found)
		case errors.Is(err, io.ErrUnexpectedEOF):
			return Credential{}, errCutOff
		case err != nil:
			return Credential{}, errDamaged
		}
		found = append(found, f.credentials()...)
	}
}

func (f file) credentials() (found []Credential) {
	// The Console's other kinds of credential have no list of secrets.
	if f.Secrets != nil || f.Scopes != nil && f.OrgID != "" {
		found = append(found, f.credential(cmp.Or(f.OrgID, f.IMSOrgID)))
	}
	for _, c := range f.Project.Workspace.Details.Credentials {
		if c.Server != nil {
			found = append(found, c.Server.credential(f.Project.Org.ID))
		}
	}
	return found
}

func (e entry) credential(orgID string) Credential {
	c := Credential{OrgID: pasted.Trim(orgID), ClientID: pasted.Trim(e.ClientID), Scopes: Scopes(e.Scopes...)}
	for _, secret := range e.Secrets {
		if secret = pasted.Trim(secret); secret != "" {
			c.Secrets = append(c.Secrets, secret)
		}
	}
	return c
}

func only(found []Credential) (Credential, error) {
	switch {
	case len(found) == 0:
		return Credential{}, errNone
	case len(found) > 1:
		return Credential{}, errSeveral
	case found[0].Secrets == nil:
		return Credential{}, errNoSecret
	case found[0].ClientID == "":
		return Credential{}, errNoClientID
	case found[0].OrgID == "":
		return Credential{}, errNoOrgID
	}
	return found[0], nil
}

var (
	escapedObject = regexp.MustCompile(`^\{\s*\\`)
	unescape      = strings.NewReplacer(`\\`, `\`, `\"`, `"`, `\n`, "\n", `\r`, "\r", `\t`, "\t")
)

// unwrap returns the JSON object beneath an encoding, quotes, escapes and base64.
func unwrap(data []byte) (string, error) {
	outer := pasted.Trim(pasted.Decode(data))
	s := outer
	for range maxLayers + 1 {
		switch s = strings.TrimLeft(pasted.Trim(s), `"'`); { // a quote has no match if the text is cut off
		case strings.HasPrefix(s, "{") && !escapedObject.MatchString(s):
			return s, nil
		case strings.Contains(s, `\`):
			s = unescape.Replace(strings.TrimRight(s, `\`))
		default:
			s = pasted.Decode(pasted.FromAnyBase64(s))
		}
	}
	switch {
	case outer == "":
		return "", errEmpty
	case pasted.Path.MatchString(outer):
		return "", errPath
	}
	return "", errNotJSON
}

// Scopes returns the scopes in lists that are as people copy them: separated by
// commas or spaces, or as JSON.
func Scopes(lists ...string) []string {
	scopes := strings.FieldsFunc(strings.Join(lists, ","), func(r rune) bool {
		return !unicode.IsGraphic(r) || unicode.IsSpace(r) || strings.ContainsRune(`,[]"'“”\`, r)
	})
	if len(scopes) == 0 {
		return nil
	}
	return scopes
}
