// Package sample gives a fake tenant some objects, for the examples to work on.
// It imitates a small part of the core API, and has not been compared with a real
// tenant. The statuses and the words of its refusals are its own.
package sample

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"sync"
)

// An object has the fields that the examples use of a project, a task or a document.
type object struct {
	ID          string `json:"ID"`
	Name        string `json:"name"`
	Status      string `json:"status,omitempty"`
	ProjectID   string `json:"projectID,omitempty"`
	DownloadURL string `json:"downloadURL,omitempty"`

	content []byte // a document's bytes
}

// The ID of an object, and the handle of an upload, is its position from 1.
type store struct {
	mu                         sync.Mutex // guards the rest
	projects, tasks, documents []object
	uploads                    [][]byte
}

// Handler returns a handler for one project, whose ID is 1, with so many tasks.
// Every third task is complete. The project has one document, "R&D plan". The
// handler also knows the session and any user, and keeps uploads in memory.
func Handler(tasks int) http.Handler {
	s := &store{projects: []object{{ID: "1", Name: "Launch"}}}
	for i := 1; i <= tasks; i++ {
		s.tasks = append(s.tasks, object{ID: strconv.Itoa(i), Name: fmt.Sprint("Task ", i), Status: []string{"CPL", "INP", "NEW"}[i%3], ProjectID: "1"})
	}
	s.addDocument("R&D plan", "1", []byte("The plan has these tasks:\n"))

	const api = "/attask/api/{version}/"
	mux := http.NewServeMux()
	for pattern, data := range map[string]string{
		"session":       `{"userID":"1","customerID":"1","isAdmin":true}`,
		"user/{id}":     `{"ID":"1","name":"Test User"}`,
		"project/count": `{"count":1}`,
	} {
		mux.HandleFunc("GET "+api+pattern, func(w http.ResponseWriter, _ *http.Request) { reply(w, json.RawMessage(data)) })
	}
	mux.HandleFunc(api+"project/search", s.search(&s.projects))
	mux.HandleFunc(api+"task/search", s.search(&s.tasks))
	mux.HandleFunc(api+"document/search", s.search(&s.documents))
	mux.HandleFunc("POST "+api+"task", s.serveTask)
	mux.HandleFunc(api+"task/{id}", s.serveTask)
	mux.HandleFunc("POST "+api+"upload", s.upload)
	mux.HandleFunc("POST "+api+"document", s.attach)
	mux.HandleFunc("GET /document/download", s.download)
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		fail(w, http.StatusNotFound, "The fake tenant has no such object.")
	})
	return mux
}

// values are what a write may set.
type values struct{ Name, Status, ProjectID, Handle, DocObjCode, ObjID string }

// valuesOf reads them from a JSON body, or from JSON in the updates parameter, or
// from parameters of their own. If it cannot, it answers and returns false.
func valuesOf(w http.ResponseWriter, r *http.Request) (values, bool) {
	get := r.FormValue
	v := values{get("name"), get("status"), get("projectID"), get("handle"), get("docObjCode"), get("objID")}
	var err error
	if updates := get("updates"); updates != "" {
		err = json.Unmarshal([]byte(updates), &v)
	} else if r.Header.Get("Content-Type") == "application/json" {
		err = json.NewDecoder(r.Body).Decode(&v)
	}
	if err != nil {
		fail(w, http.StatusUnprocessableEntity, "The fake tenant takes one JSON object.")
	}
	return v, err == nil
}

// find returns the item that has this ID, or nil.
func find[T any](items []T, id string) *T {
	if n, _ := strconv.Atoi(id); 1 <= n && n <= len(items) {
		return &items[n-1]
	}
	return nil
}

func reply[T object | []object | json.RawMessage](w http.ResponseWriter, data T) {
	w.Header().Set("Content-Type", "application/json")
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(map[string]T{"data": data}) // This fails only if the client has gone.
}

func fail(w http.ResponseWriter, status int, message string) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(map[string]map[string]string{"error": {"message": message}})
}
