// Package workfrontauth lets any [net/http.Client] call Adobe Workfront.
//
// It gets a token, keeps it fresh, puts it on each call to the tenant, and
// retries what is safe to retry. The credential is an Adobe Server-to-Server
// one, or a JWT application until Adobe switches those off on 1 February 2027.
// The same code runs on either:
//
//	cfg, err := workfrontauth.ConfigFromEnv()
//	if err != nil {
//		return err
//	}
//	client, err := workfrontauth.NewClient(cfg)
//	if err != nil {
//		return err
//	}
//	resp, err := client.Get(cfg.BaseURL() + "/attask/api/v22.0/project/search")
//
// [NewClient] makes a client, [NewTransport] fits into one that you have, and
// [NewTokenSource] gives the token alone. They make no request, return values
// that are safe for concurrent use, and need no closing. Make one for each
// tenant and share it, since it holds the token and what has been learned about
// the tenant's limits.
//
// Package [github.com/workfrontauth/workfrontauth/workfronttest] has a fake
// tenant for tests.
package workfrontauth
