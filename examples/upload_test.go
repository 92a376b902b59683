package examples_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"path/filepath"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// newUpload returns a request that streams file, and can do so again.
func newUpload(ctx context.Context, url string, file *os.File) (*http.Request, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	// Only what goes before and after the file is held in memory.
	var frame bytes.Buffer
	form := multipart.NewWriter(&frame)
	if _, err := form.CreateFormFile("uploadedFile", filepath.Base(file.Name())); err != nil {
		return nil, err
	}
	split := frame.Len()
	if err := form.Close(); err != nil {
		return nil, err
	}
	body := func() io.Reader {
		return io.MultiReader(
			bytes.NewReader(frame.Bytes()[:split]),
			io.NewSectionReader(file, 0, info.Size()), // with an offset of its own
			bytes.NewReader(frame.Bytes()[split:]),
		)
	}

	req, err := http.NewRequestWithContext(ctx, http.MethodPost, url, body())
	if err != nil {
		return nil, err
	}
	req.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(body()), nil }
	req.ContentLength = int64(frame.Len()) + info.Size()
	req.Header.Set("Content-Type", form.FormDataContentType())
	// A server that answers 401 or 429 early may close the connection before
	// the answer is read. This has it answer before the file is sent, given a
	// Base with an ExpectContinueTimeout, as http.DefaultTransport has.
	req.Header.Set("Expect", "100-continue")
	return req, nil
}

// A file of any size survives a 429 or a dead session if the request has GetBody.
func Example_upload() {
	tenant := workfronttest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, file, err := r.FormFile("uploadedFile"); err == nil {
			fmt.Fprint(w, "received ", file.Size, " bytes")
		}
	}))
	defer tenant.Close()
	tenant.FailCalls(workfronttest.Fault{Status: http.StatusTooManyRequests})

	file, err := os.CreateTemp("", "plan-*.pdf")
	if err != nil {
		panic(err)
	}
	defer os.Remove(file.Name())
	defer file.Close()
	if err := file.Truncate(3_000_000); err != nil {
		panic(err)
	}

	cfg := tenant.ServerToServerConfig()
	cfg.Base = nil // http.DefaultTransport
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		panic(err)
	}
	req, err := newUpload(context.Background(), cfg.BaseURL()+"/attask/api/v22.0/upload", file)
	if err != nil {
		panic(err)
	}
	show(client.Do(req))
	// Output: 200 received 3000000 bytes
}
