// Package sunset has the date on which Adobe switches the JWT flow off. Nothing
// is refused by it: the tenant decides.
package sunset

import "time"

// The words for it.
const (
	Date       = "1 February 2027"
	WayForward = "move to Server-to-Server with WORKFRONT_ADOBE_CREDENTIALS_FILE or ConfigFromFile (see workfrontauth's docs/migration.md)"
	Notice     = "Adobe's cut-off for JWT applications is " + Date + "; " + WayForward
	OwnSession = "a request has a sessionID of its own, so it does not use this credential; " +
		"remove that header or parameter, as a JWT application's sessions stop on " + Date
)

// Reached reports whether t is on or after the date, in UTC. Adobe names no hour.
func Reached(t time.Time) bool {
	return !t.Before(time.Date(2027, time.February, 1, 0, 0, 0, 0, time.UTC))
}
