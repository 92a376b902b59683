// Package sample gives a fake tenant a few tasks, for the examples to work on.
// It imitates a small part of the core API, and has not been compared with a real tenant.
package sample

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"sync"
)

// A task has the fields that the examples use.
type task struct {
	ID        string `json:"ID"`
	Name      string `json:"name"`
	Status    string `json:"status"`
	ProjectID string `json:"projectID"`
}

type store struct {
	mu    sync.Mutex // guards tasks
	tasks []task     // the ID of each is its position, from 1
}

// Handler returns a handler for one project, whose ID is 1, with so many tasks.
// Every third task is complete. It also knows the session and any user, and
// discards uploads.
func Handler(tasks int) http.Handler {
	s := new(store)
	for i := 1; i <= tasks; i++ {
		s.tasks = append(s.tasks, task{strconv.Itoa(i), fmt.Sprint("Task ", i), []string{"CPL", "INP", "NEW"}[i%3], "1"})
	}
	mux := http.NewServeMux()
	for pattern, data := range map[string]string{
		"session":        `{"userID":"1","customerID":"1","isAdmin":true}`,
		"user/{id}":      `{"ID":"1","name":"Test User"}`,
		"project/count":  `{"count":1}`,
		"project/search": `[{"ID":"1","name":"Launch"}]`,
	} {
		mux.HandleFunc("GET /attask/api/{version}/"+pattern, func(w http.ResponseWriter, _ *http.Request) { reply(w, json.RawMessage(data)) })
	}
	mux.HandleFunc("POST /attask/api/{version}/upload", func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		reply(w, json.RawMessage(`{"handle":"1"}`))
	})
	mux.HandleFunc("/attask/api/{version}/task/search", s.search)
	mux.HandleFunc("POST /attask/api/{version}/task", s.serveTask)
	mux.HandleFunc("/attask/api/{version}/task/{id}", s.serveTask)
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		fail(w, http.StatusNotFound, "The fake tenant has no such object.")
	})
	return mux
}

// search takes status, projectID, $$FIRST and $$LIMIT.
func (s *store) search(w http.ResponseWriter, r *http.Request) {
	first, _ := strconv.Atoi(r.FormValue("$$FIRST"))
	limit, _ := strconv.Atoi(r.FormValue("$$LIMIT"))
	matches := func(name, value string) bool { return cmp.Or(r.FormValue(name), value) == value }

	s.mu.Lock()
	defer s.mu.Unlock()
	found := []task{}
	for _, t := range s.tasks {
		if matches("status", t.Status) && matches("projectID", t.ProjectID) {
			if first--; first < 0 && len(found) < cmp.Or(limit, 100) {
				found = append(found, t)
			}
		}
	}
	reply(w, found)
}

// serveTask reads, creates or changes a task. New values come as a JSON body, or
// as JSON in the updates parameter, or as parameters of their own.
func (s *store) serveTask(w http.ResponseWriter, r *http.Request) {
	change := task{Name: r.FormValue("name"), Status: r.FormValue("status"), ProjectID: r.FormValue("projectID")}
	var err error
	if updates := r.FormValue("updates"); updates != "" {
		err = json.Unmarshal([]byte(updates), &change)
	} else if r.Header.Get("Content-Type") == "application/json" {
		err = json.NewDecoder(r.Body).Decode(&change)
	}
	if err != nil {
		fail(w, http.StatusUnprocessableEntity, "The fake tenant takes one JSON object.")
		return
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	id, _ := strconv.Atoi(r.PathValue("id"))
	switch {
	case r.PathValue("id") == "":
		id = len(s.tasks) + 1
		s.tasks = append(s.tasks, task{ID: strconv.Itoa(id), Status: "NEW"})
	case id < 1 || id > len(s.tasks):
		fail(w, http.StatusNotFound, "The fake tenant has no such task.")
		return
	case r.Method != http.MethodGet && r.Method != http.MethodPut, r.FormValue("method") != "":
		fail(w, http.StatusBadRequest, "The fake tenant takes only a plain GET or PUT for a task.")
		return
	}
	t := &s.tasks[id-1]
	if r.Method != http.MethodGet {
		t.Name, t.Status, t.ProjectID = cmp.Or(change.Name, t.Name), cmp.Or(change.Status, t.Status), cmp.Or(change.ProjectID, t.ProjectID)
	}
	reply(w, *t)
}

func reply[T task | []task | json.RawMessage](w http.ResponseWriter, data T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(map[string]T{"data": data}) // fails only if the client has gone
}

func fail(w http.ResponseWriter, status int, message string) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	fmt.Fprintf(w, "{\"error\":{\"message\":%q}}\n", message)
}
