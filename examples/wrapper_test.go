package examples_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"net/url"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

// API is a typed wrapper that knows nothing of authentication.
type API struct {
	Client  *http.Client
	BaseURL string
}

type Project struct {
	ID   string `json:"ID"`
	Name string `json:"name"`
}

func (a API) SearchProjects(ctx context.Context, filter url.Values) ([]Project, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, a.BaseURL+"/attask/api/v22.0/project/search?"+filter.Encode(), nil)
	if err != nil {
		return nil, err
	}
	resp, err := a.Client.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("searching projects: %s", resp.Status)
	}
	var reply struct{ Data []Project }
	err = json.NewDecoder(resp.Body).Decode(&reply)
	return reply.Data, err
}

// Any REST wrapper that takes an *http.Client works.
func Example_wrapper() {
	cfg := workfronttest.NewTenant(answer(`{"data":[{"ID":"1","name":"Launch"}]}`)).Config()
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		log.Fatal(err)
	}

	api := API{Client: client, BaseURL: cfg.BaseURL()}
	fmt.Println(api.SearchProjects(context.Background(), url.Values{"status": {"CUR"}}))
	// Output: [{1 Launch}] <nil>
}
