package scenario_test

import (
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/workfrontauth/workfrontauth"
	"github.com/workfrontauth/workfrontauth/internal/test/testkey"
	. "github.com/workfrontauth/workfrontauth/internal/test/testkit"
	"github.com/workfrontauth/workfrontauth/workfronttest"
)

func TestMoveToServerToServer(t *testing.T) {
	// program is what a user wrote for the JWT flow. It starts, and returns its one call.
	program := func() func() Result {
		cfg := Must(workfrontauth.ConfigFromEnv())(t)
		client := Must(workfrontauth.NewClient(cfg))(t)
		return func() Result { return Get(client, cfg.BaseURL()+"/attask/api/v22.0/user/"+cfg.UserID) }
	}
	tenant := workfronttest.NewTenant(nil)
	httpmock.Activate(t)
	httpmock.RegisterNoResponder(tenant.RoundTrip)
	app, keyFile := tenant.Config(), TempFile(t, testkey.PEM(tenant.Config().Key))
	Setenv(t, "DOMAIN", app.Domain, "CLIENT_ID", app.ClientID, "CLIENT_SECRET", app.ClientSecret,
		"CUSTOMER_ID", app.CustomerID, "USER_ID", app.UserID, "PRIVATE_KEY_FILE", keyFile)
	download := TempFile(t, string(tenant.ServerToServerJSON()))

	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(retirement) - time.Minute)
		running := program()
		running().Want(t, 200)

		time.Sleep(2 * time.Minute)
		tenant.RetireJWT()
		WantError(t, running().Err, "retired JWT applications on 1 February 2027")
		WantError(t, program()().Err, "retired JWT applications on 1 February 2027")

		t.Setenv("WORKFRONT_ADOBE_CREDENTIALS_FILE", download)
		t.Setenv("WORKFRONT_ADOBE_TOKEN_URL", tenant.ServerToServerConfig().TokenURL)
		Contains(t, program()().Want(t, 200).Body, app.UserID)

		t.Setenv("WORKFRONT_ADOBE_CREDENTIALS_FILE", "") // the way back
		WantError(t, program()().Err, "retired JWT applications")

		t.Setenv("WORKFRONT_ADOBE_CREDENTIALS_FILE", download)
		Equal(t, "removing the key", os.Remove(keyFile), nil)
		program()().Want(t, 200)
	})
}

var retirement = time.Date(2027, time.February, 1, 0, 0, 0, 0, time.UTC)
