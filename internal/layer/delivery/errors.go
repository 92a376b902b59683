package delivery

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"reflect"
	"regexp"
	"strings"
)

// net/http exports none of the errors below. Most are proof that a write was not
// sent, so if their wording changes, a write fails that could have been retried.
// The exception is "transport connection broken", which is proof that it was sent.
// A new wording there could repeat a write, so a test checks it against net/http.

var declined = regexp.MustCompile(
	`cannot retry err \[[^\]]*(graceful shutdown GOAWAY|REFUSED_STREAM)|net/http: cannot rewind body after connection loss`)

// wasDeclined reports whether an HTTP/2 server turned a request away, and
// net/http would have sent it again but for the lack of GetBody.
func wasDeclined(err error) bool { return declined.MatchString(err.Error()) }

// wasNotWritten reports whether a connection closed before the request's first byte.
func wasNotWritten(err error) bool {
	// This says that bytes were written. What it wraps may be the error of the
	// next request on the connection.
	if strings.Contains(err.Error(), "transport connection broken") {
		return false
	}
	for ; err != nil; err = errors.Unwrap(err) {
		if reflect.TypeOf(err).Name() == "nothingWrittenError" ||
			err.Error() == "http: server closed idle connection" ||
			strings.HasPrefix(err.Error(), "readLoopPeekFailLocked: ") || // it was reset while idle
			err.Error() == "http2: client conn could not be established" {
			return true
		}
	}
	return false
}

func isDialFailure(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && (op.Op == "dial" || op.Op == "proxyconnect") ||
		errors.As(err, new(*net.DNSError)) ||
		err.Error() == "net/http: TLS handshake timeout"
}

// isMisconfigured reports whether err is about a certificate, the lack of TLS
// or a malformed request, and so would only come again.
func isMisconfigured(err error) bool {
	return errors.As(err, new(*tls.CertificateVerificationError)) ||
		errors.As(err, new(x509.UnknownAuthorityError)) ||
		errors.As(err, new(x509.CertificateInvalidError)) ||
		errors.As(err, new(x509.HostnameError)) ||
		errors.As(err, new(tls.RecordHeaderError)) ||
		badCertificate.MatchString(err.Error()) ||
		strings.HasPrefix(err.Error(), "net/http: invalid ")
}

// badCertificate matches crypto/tls's errors for a certificate that it cannot parse or
// use, and a server's alert about ours. They have no exported type.
var badCertificate = regexp.MustCompile(`(^|: )tls: [^:]*certificate`)

var proxyRefusal = regexp.MustCompile(
	`(?i)(^|: )((tunnel (or ssl )?)?forbidden|filtered|unauthorized|method not allowed|(url ?|request )?blocked|access ?(denied|violation)|(proxy )?auth\w* ?required|username/password authentication failed)`)

// isProxyRefusal reports whether err is a proxy's refusal of a tunnel. Of its
// answer net/http keeps only the reason phrase.
func isProxyRefusal(err error) bool { return proxyRefusal.MatchString(err.Error()) }

// IsBadSetup reports whether err is a failure to connect that someone must fix, such as
// a bad certificate or a proxy's refusal.
func IsBadSetup(err error) bool { return isMisconfigured(err) || isProxyRefusal(err) }
