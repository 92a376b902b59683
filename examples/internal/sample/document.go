package sample

import (
	"encoding/json"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strconv"
)

// upload keeps a file, and answers with its handle.
func (s *store) upload(w http.ResponseWriter, r *http.Request) {
	var content []byte
	file, _, err := r.FormFile("uploadedFile")
	if err == nil {
		defer file.Close()
		content, err = io.ReadAll(file)
	}
	if err != nil {
		fail(w, http.StatusUnprocessableEntity, "The fake tenant takes a multipart form with a file in uploadedFile.")
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.uploads = append(s.uploads, content)
	reply(w, json.RawMessage(fmt.Sprintf(`{"handle":"%d"}`, len(s.uploads))))
}

// attach makes a project's document from an upload.
func (s *store) attach(w http.ResponseWriter, r *http.Request) {
	v, ok := valuesOf(w, r)
	if !ok {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	content := find(s.uploads, v.Handle)
	if content == nil || v.Name == "" || v.DocObjCode != "PROJ" || find(s.projects, v.ObjID) == nil {
		fail(w, http.StatusUnprocessableEntity, "The fake tenant needs a name, the handle of an upload, the docObjCode PROJ and a project's ID as objID.")
		return
	}
	reply(w, s.addDocument(v.Name, v.ObjID, *content))
}

func (s *store) addDocument(name, projectID string, content []byte) object {
	id := strconv.Itoa(len(s.documents) + 1)
	document := object{ID: id, Name: name, ProjectID: projectID, DownloadURL: "/document/download?ID=" + id, content: content}
	s.documents = append(s.documents, document)
	return document
}

func (s *store) download(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	document := find(s.documents, r.FormValue("ID")) // A document never changes.
	s.mu.Unlock()
	if document == nil {
		fail(w, http.StatusNotFound, "The fake tenant has no such document.")
		return
	}
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": document.Name}))
	_, _ = w.Write(document.content)
}
