package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/token/reply"
)

const readTimeout = 30 * time.Second

// An object has the fields that check reads of a user or a session.
type object struct {
	ID, Name          string
	UserID, SessionID string
	IsAdmin           bool
}

// advice says what to check after a 401, a 403 and any other 4xx.
type advice struct{ unauthorized, forbidden, other string }

// readUser is the last step for a JWT application.
func (c *checker) readUser(ctx context.Context) (string, error) {
	user, err := c.get(ctx, "user/"+url.PathEscape(c.cfg.UserID), advice{
		unauthorized: "the new token was not accepted; check that the user is active",
		forbidden:    "the user may not view their own record; check their access level",
		other:        "check WORKFRONT_USER_ID",
	})
	return "calls act as " + c.quote(user.Name), err
}

// readSession is the last step for a Server-to-Server credential, whose user
// only the tenant knows.
func (c *checker) readSession(ctx context.Context) (string, error) {
	const mismatch = "the tenant did not accept Adobe's token; check that the credential was made for this Workfront instance, " +
		"that the Organization ID is its own, and that its technical account is active"
	session, err := c.get(ctx, "session", advice{mismatch, "the technical account may lack access; or " + mismatch, "check WORKFRONT_DOMAIN"})
	if err != nil {
		return "", withLines(err, orgHints(c.cfg)...)
	}
	who := "user " + c.quote(session.UserID)
	if user, err := c.get(ctx, "user/"+url.PathEscape(session.UserID), advice{}); err == nil { // the name is a courtesy
		who = c.quote(user.Name) + " (" + who + ")"
	}
	if session.IsAdmin {
		return "calls act as " + who + ", who is an administrator", nil
	}
	c.notes = append(c.notes, "a new technical account has little access; in Workfront, give this user the access level that your program needs")
	return "calls act as " + who + ", who is not an administrator", nil
}

// get reads one object of the core API.
func (c *checker) get(ctx context.Context, path string, a advice) (object, error) {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, c.cfg.BaseURL()+"/attask/api/v22.0/"+path, nil)
	if err != nil {
		return object{}, err
	}
	resp, err := c.transport.RoundTrip(req) // This follows no redirect, such as to a login page.
	if errors.Is(err, workfrontauth.ErrSignInRedirect) {
		return object{}, errors.New("redirected to the sign-in page; " + a.unauthorized)
	} else if err != nil {
		return object{}, fmt.Errorf("%w; check WORKFRONT_DOMAIN and the network, and try again", err)
	}
	defer resp.Body.Close()

	var answer struct {
		Data  object
		Error struct{ Message string }
	}
	body, _ := reply.Read(resp) // A body that breaks off is judged by what it holds.
	_ = json.Unmarshal(body, &answer)
	c.tokens.Add(answer.Data.SessionID)
	if resp.StatusCode == http.StatusOK && answer.Data.ID+answer.Data.UserID != "" {
		return answer.Data, nil
	}

	problem := fmt.Sprintf("%d %s", resp.StatusCode, http.StatusText(resp.StatusCode))
	if words := cmp.Or(answer.Error.Message, reply.Message(body, false)); words != "" {
		problem += ": " + c.quote(words)
	}
	isAPI := json.Valid(body) || resp.StatusCode == http.StatusUnauthorized && !reply.IsPage(body)
	return object{}, fmt.Errorf("%s; %s", problem, a.after(resp.StatusCode, isAPI, req.URL.Host))
}

// quote makes the tenant's words safe to print.
func (c *checker) quote(s string) string { return fmt.Sprintf("%.200q", c.tokens.Redact(s)) }

func (a advice) after(status int, isAPI bool, host string) string {
	switch {
	case status == http.StatusTooManyRequests, status >= http.StatusInternalServerError:
		return host + " is busy or down, or a proxy on the way is; try again later"
	case !isAPI, status < http.StatusBadRequest, status == http.StatusProxyAuthRequired:
		return "a proxy or filter seems to have answered in place of " + host + "; have it allow that host, or check WORKFRONT_DOMAIN"
	case status == http.StatusUnauthorized:
		return a.unauthorized
	case status == http.StatusForbidden:
		return a.forbidden
	}
	return a.other
}
