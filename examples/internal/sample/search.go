package sample

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
)

const defaultLimit, maxLimit = 100, 2000

// filters are the fields that a search can ask for by their exact values.
var filters = map[string]func(object) string{
	"ID":        func(o object) string { return o.ID },
	"name":      func(o object) string { return o.Name },
	"status":    func(o object) string { return o.Status },
	"projectID": func(o object) string { return o.ProjectID },
}

// search returns a handler that takes the filters, ID_Sort, $$FIRST and $$LIMIT.
// It gives all of an object's fields, whichever are asked for.
func (s *store) search(objects *[]object) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := r.ParseForm(); err != nil {
			fail(w, http.StatusBadRequest, "The fake tenant cannot decode the parameters.")
			return
		}
		s.mu.Lock()
		found := append([]object{}, *objects...)
		s.mu.Unlock()

		first, limit := 0, defaultLimit
		for name, given := range r.Form {
			switch n, err := strconv.Atoi(given[0]); {
			case filters[name] != nil:
				found = slices.DeleteFunc(found, func(o object) bool { return !slices.Contains(given, filters[name](o)) })
			case name == "$$FIRST" && err == nil && n >= 0:
				first = n
			case name == "$$LIMIT" && err == nil && 0 < n && n <= maxLimit:
				limit = n
			case name == "ID_Sort" && given[0] == "desc":
				slices.Reverse(found)
			case name == "ID_Sort" && given[0] == "asc", name == "fields", name == "method":
			default:
				fail(w, http.StatusUnprocessableEntity, fmt.Sprintf("The fake tenant does not take %s=%s. "+
					"It knows ID, name, status, projectID, fields, ID_Sort, $$FIRST, and a $$LIMIT of up to %d.", name, given[0], maxLimit))
				return
			}
		}
		found = found[min(first, len(found)):]
		reply(w, found[:min(limit, len(found))])
	}
}
