// Quickstart makes one authenticated call and prints the result. It calls your
// tenant if WORKFRONT_DOMAIN is set, and otherwise a fake one.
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
	cfg, err := config(out)
	if err != nil {
		return err
	}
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

func config(out io.Writer) (workfrontauth.Config, error) {
	if os.Getenv("WORKFRONT_DOMAIN") != "" {
		return workfrontauth.ConfigFromEnv()
	}
	_, err := fmt.Fprintln(out, "WORKFRONT_DOMAIN is not set, so this calls a fake tenant.")
	tenant := workfronttest.NewTenant(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintln(w, `{"data":{"count":3}}`)
	}))
	return tenant.ServerToServerConfig(), err
}
