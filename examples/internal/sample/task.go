package sample

import (
	"cmp"
	"net/http"
	"strconv"
)

// serveTask reads, creates or changes a task.
func (s *store) serveTask(w http.ResponseWriter, r *http.Request) {
	v, ok := valuesOf(w, r)
	if !ok {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	id := r.PathValue("id")
	switch {
	case id == "":
		id = strconv.Itoa(len(s.tasks) + 1)
		s.tasks = append(s.tasks, object{ID: id, Status: "NEW"})
	case find(s.tasks, id) == nil:
		fail(w, http.StatusNotFound, "The fake tenant has no such task.")
		return
	case r.Method != http.MethodGet && r.Method != http.MethodPut, r.FormValue("method") != "":
		fail(w, http.StatusBadRequest, "The fake tenant takes only a plain GET or PUT for a task.")
		return
	}
	t := find(s.tasks, id)
	if r.Method != http.MethodGet {
		t.Name, t.Status, t.ProjectID = cmp.Or(v.Name, t.Name), cmp.Or(v.Status, t.Status), cmp.Or(v.ProjectID, t.ProjectID)
	}
	reply(w, *t)
}
