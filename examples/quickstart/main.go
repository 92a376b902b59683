// Quickstart makes an authenticated call and prints the result. It calls your tenant if
// WORKFRONT_DOMAIN is set. Otherwise it calls a fake one, once with each kind of credential.
package main

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"net/url"
	"os"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func main() {
	log.SetFlags(0)
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	if os.Getenv("WORKFRONT_DOMAIN") != "" {
		cfg, err := workfrontauth.ConfigFromEnv()
		if err != nil {
			return err
		}
		return call(out, cfg)
	}

	fmt.Fprintln(out, "WORKFRONT_DOMAIN is not set, so this calls a fake tenant.")
	tenant := workfronttest.NewTenant(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := "Authorization"
		if r.Header.Get("sessionID") != "" {
			header = "sessionID"
		}
		fmt.Fprintf(w, `{"data":{"tokenCameIn":%q}}`+"\n", header)
	}))

	fmt.Fprintln(out, "\nThe JWT flow signs a JWT, and exchanges it for a session token:")
	if err := call(out, tenant.Config()); err != nil {
		return err
	}
	fmt.Fprintln(out, "\nThe same code with a Server-to-Server credential gets an Adobe token:")
	return call(out, tenant.ServerToServerConfig())
}

// call is the same for either kind of credential.
func call(out io.Writer, cfg workfrontauth.Config) error {
	client, err := workfrontauth.NewClient(cfg)
	if err != nil {
		return err
	}

	object := "project/count"
	if cfg.UserID != "" {
		object = "user/" + url.PathEscape(cfg.UserID)
	}
	resp, err := client.Get(cfg.BaseURL() + "/attask/api/v22.0/" + object)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		return err
	}
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("%s\n%s", resp.Status, body)
	}
	_, err = fmt.Fprintf(out, "%s\n%s", resp.Status, body)
	return err
}
