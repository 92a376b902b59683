// Package workfrontauth lets any [net/http.Client] call Adobe Workfront.
//
// It gets a token, keeps it fresh, and puts it on each call to your Workfront
// instance, which these docs call the tenant. It retries what is safe to retry,
// and slows down when the tenant is busy. A request for a token is called an
// exchange.
//
// The credential is an Adobe Server-to-Server credential or a JWT application.
// Adobe switches JWT applications off on 1 February 2027. The same code runs on
// either:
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
// [NewClient] makes a client, [NewTransport] makes a transport for a client that
// you have, and [NewTokenSource] gives the token alone. None of them makes a
// request. What they return is safe for concurrent use and needs no closing.
// Make one for each tenant and share it, because it holds the token and keeps
// track of the tenant's limits.
//
// A write is not repeated if it may have been applied. Mark one that is harmless
// to repeat with [WithIdempotent]. These errors tell a program why a call failed:
//
//   - [ErrNotApplied] means that the call did nothing, and can be made again.
//   - [ErrSignInRedirect] means that the call was sent to the sign-in page.
//   - An [*ExchangeError] means that no token was issued. It says whether the
//     credential was refused.
//
// Package [github.com/workfrontauth/workfrontauth/workfronttest] has a fake
// tenant for tests.
package workfrontauth
