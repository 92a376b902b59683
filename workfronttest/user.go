package workfronttest

import (
	"net/http"
	"path"
	"strings"
)

// serveUser is the default handler.
func (t *Tenant) serveUser(w http.ResponseWriter, r *http.Request) {
	type user struct {
		ID      string `json:"ID"`
		Name    string `json:"name"`
		ObjCode string `json:"objCode"`
	}
	type session struct {
		SessionID  string `json:"sessionID"`
		UserID     string `json:"userID"`
		CustomerID string `json:"customerID"`
		IsAdmin    bool   `json:"isAdmin"`
	}
	is := func(object string) bool {
		ok, _ := path.Match("/attask/api/*/"+object, strings.ToLower(r.URL.Path))
		return ok && r.Method == http.MethodGet
	}
	switch person, account := t.config().UserID, t.adobe().userID; {
	case is("user/" + person):
		writeJSON(w, http.StatusOK, map[string]user{"data": {person, "Test User", "USER"}})
	case is("user/" + account):
		writeJSON(w, http.StatusOK, map[string]user{"data": {account, "Test techacct", "USER"}})
	case is("session") && sessionOf(r) != "":
		writeJSON(w, http.StatusOK, map[string]session{"data": {sessionOf(r), person, t.config().CustomerID, true}})
	case is("session"):
		writeJSON(w, http.StatusOK, map[string]session{"data": {randomID(), account, t.config().CustomerID, false}})
	default:
		writeError(w, http.StatusNotFound, "", "The fake tenant has no such object.")
	}
}
