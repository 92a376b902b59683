// Package intent works out what a request asks of Workfront: whether it reads
// or writes, and whether it brings a credential of its own.
//
// The verb does not tell a read from a write. In the core API a "method"
// parameter, in the query or in a form body, overrides it. The Planning API has
// no such parameter, but searches by POST. Elsewhere on the tenant no override
// is documented, so there the parameter can only put a read in doubt.
package intent

import (
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/workfrontauth/workfrontauth/internal/request/replay"
)

// An Intent is what has been learned about one request.
type Intent struct {
	// Credential is whether the request says whom it acts as.
	Credential bool

	// Sessions are the values of its sessionID headers and parameters.
	Sessions []string

	// Places say where its other credentials are, such as "apiKey header".
	Places []string

	// Overrides are the distinct verbs that its method parameters name.
	Overrides []string

	core     bool // it is for the core API
	plain    bool // it is for an API that is known to have no override
	search   bool // it is the Planning API's search
	safeVerb bool // GET, HEAD or OPTIONS
	saysGet  bool // a method parameter says GET
	saysElse bool // a method parameter says POST, PUT or DELETE
	doubtful bool // Workfront may see an override that is not seen here, or ignore one that is
}

// Of inspects all of a request to the tenant but its body. The caller must
// follow with [Intent.ReadForm], or with [Intent.AddForm] if it has the form at hand.
func Of(req *http.Request) Intent {
	in := Intent{core: IsCore(req.URL), plain: IsPlanning(req.URL)}
	if in.plain {
		in.search = req.Method == http.MethodPost && strings.HasSuffix(strings.TrimSuffix(req.URL.EscapedPath(), "/"), "/records/search")
	}
	return in.inspect(req)
}

// OfREST is [Of] for another host, where nothing overrides the verb. That host
// may be another tenant, so on a path of the core API an override is a doubt.
func OfREST(req *http.Request) Intent { return Intent{plain: !IsCore(req.URL)}.inspect(req) }

// IsCore reports whether u has the path of the core API.
func IsCore(u *url.URL) bool { return strings.Contains(u.EscapedPath(), "/attask/api") }

func (in Intent) inspect(req *http.Request) Intent {
	switch req.Method {
	case "", http.MethodGet, http.MethodHead, http.MethodOptions:
		in.safeVerb = true
	}
	if strings.Contains(req.URL.Path, "..") && slices.Contains(strings.Split(req.URL.Path, "/"), "..") {
		in.doubtful = true // The server decides which API it reaches.
	}
	for name, values := range req.Header {
		switch {
		case IsCredentialHeader(name):
			in.addCredential(name, "header", values...)
		case isOneOf(name, "X-HTTP-Method-Override", "X-HTTP-Method", "X-Method-Override", "Content-Encoding"):
			in.doubtful = true
		}
	}
	// A multipart body may have a method field, and so may the entries of a
	// batch, which leak into the query when they are not escaped.
	if hasBodyOfType(req, "multipart/") || strings.EqualFold(path.Base(req.URL.Path), "batch") {
		in.doubtful = true
	}
	in.AddForm(req.URL.RawQuery)
	return in
}

// IsPlanning reports whether u is under /maestro, the Planning API.
func IsPlanning(u *url.URL) bool {
	const root = "maestro"
	p := strings.TrimLeft(u.Path, "/")
	return len(p) > len(root) && p[len(root)] == '/' && isOneOf(p[:len(root)], root)
}

// AddForm takes URL-encoded parameters into account. Unlike [url.ParseQuery]
// it builds no map, and goes on looking for credentials in a malformed pair.
func (in *Intent) AddForm(form string) {
	// Some servers take a ";" for "&", and they differ on what a bad escape means.
	in.doubtful = in.doubtful || strings.Contains(form, ";") || hasBadEscape(form)
	for form != "" {
		var pair string
		pair, form, _ = strings.Cut(form, "&")
		name, value, _ := strings.Cut(pair, "=")
		switch name = unescape(name); {
		case isOneOf(name, "sessionID", "apiKey"):
			in.addCredential(name, "parameter", unescape(value))
		case !in.plain && isOneOf(strings.TrimSpace(name), "method"):
			in.addOverride(name, unescape(value))
		}
	}
}

// addOverride takes a method parameter into account, however its name is spelled.
func (in *Intent) addOverride(name, verb string) {
	switch {
	case name == "method" && isOneOf(verb, http.MethodGet):
		in.saysGet = in.core
	case name == "method" && in.core && isOneOf(verb, http.MethodPost, http.MethodPut, http.MethodDelete):
		in.saysElse = true
	default:
		in.doubtful = true
	}
	if isOneOf(verb, http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete) && !isOneOf(verb, in.Overrides...) {
		in.Overrides = append(in.Overrides, strings.Clone(verb)) // A part of the form would keep all of it alive.
	}
}

// addCredential takes a header or a parameter into account that may hold a credential.
func (in *Intent) addCredential(name, kind string, values ...string) {
	for _, value := range values {
		if value = strings.TrimSpace(value); value == "" {
			continue
		}
		in.Credential = true
		if isOneOf(name, "sessionID") {
			in.Sessions = append(in.Sessions, strings.Clone(value)) // A part of the form would keep all of it alive.
		} else if place := name + " " + kind; !isOneOf(place, in.Places...) {
			in.Places = append(in.Places, place)
		}
	}
}

// unescape decodes s if it can.
func unescape(s string) string {
	if plain, err := url.QueryUnescape(s); err == nil {
		return plain
	}
	return s
}

// StartsWithEscape reports whether s starts with a % and two hex digits.
func StartsWithEscape(s string) bool { return len(s) > 2 && s[0] == '%' && isHex(s[1]) && isHex(s[2]) }

func isHex(c byte) bool { return '0' <= c && c <= '9' || 'a' <= c && c <= 'f' || 'A' <= c && c <= 'F' }

func hasBadEscape(s string) bool {
	for i := strings.IndexByte(s, '%'); 0 <= i && i < len(s); i++ {
		if s[i] == '%' && !StartsWithEscape(s[i:]) {
			return true
		}
	}
	return false
}

// Doubt records that some of the request's parameters could not be seen.
func (in *Intent) Doubt() { in.doubtful = true }

// IsRead reports whether the request is certain to change nothing.
func (in *Intent) IsRead() bool {
	return (in.safeVerb || in.saysGet || in.search) && !in.saysElse && !in.doubtful
}

// WithVerb returns req with the verb to send. net/http may resend a GET, so one
// that certainly writes goes as a POST: the method parameter decides. One in
// doubt keeps its verb, since a POST might create something.
func (in *Intent) WithVerb(req *http.Request) *http.Request {
	if !in.safeVerb || !in.saysElse || in.doubtful || req.Method == http.MethodHead || replay.HasBody(req) {
		return req
	}
	post := new(*req)
	post.Method = http.MethodPost
	return post
}

// IsCredentialHeader reports whether a header of this name says whom a call
// acts as.
func IsCredentialHeader(name string) bool {
	return isOneOf(name, "Authorization", "sessionID", "apiKey")
}

func hasBodyOfType(req *http.Request, prefix string) bool {
	if !replay.HasBody(req) {
		return false
	}
	for name, values := range req.Header {
		if isOneOf(name, "Content-Type") && slices.ContainsFunc(values, func(v string) bool {
			return strings.HasPrefix(strings.ToLower(strings.TrimSpace(v)), prefix)
		}) {
			return true
		}
	}
	return false
}

// isOneOf reports whether s is one of the ASCII words, in any letter case.
// Equal lengths rule out look-alikes such as "ſ", which EqualFold takes for "s".
func isOneOf(s string, words ...string) bool {
	for _, word := range words {
		if len(s) == len(word) && strings.EqualFold(s, word) {
			return true
		}
	}
	return false
}
