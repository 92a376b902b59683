// Package variables describes and reads the environment variables of the commands, and finds misspellings of them.
package variables

import "github.com/workfrontauth/workfrontauth/internal/credential/sunset"

// Help lists the variables.
const Help = `
call, check and token are configured by these variables:
  WORKFRONT_DOMAIN                   "acme", or the tenant's host name or URL
  WORKFRONT_TOKEN_CACHE_DIR          a folder that keeps the token between runs;
                                     without it, nothing is stored

and for an Adobe Server-to-Server credential:
  WORKFRONT_ADOBE_CREDENTIALS_FILE   the Developer Console's download, or the
                                     JSON itself in WORKFRONT_ADOBE_CREDENTIALS
  WORKFRONT_ADOBE_ORG_ID             in place of a download, with the next one
  WORKFRONT_ADOBE_SCOPES             and the client ID and secret below
  WORKFRONT_ADOBE_TOKEN_URL          if it is not Adobe's

or else for a JWT application, which Adobe switches off on ` + sunset.Date + `:
  WORKFRONT_CLIENT_ID                from the application's page
  WORKFRONT_CLIENT_SECRET            or its path in WORKFRONT_CLIENT_SECRET_FILE
  WORKFRONT_CUSTOMER_ID              from the application's page; not the Client ID
  WORKFRONT_USER_ID                  the user who uploaded the certificate
  WORKFRONT_PRIVATE_KEY              or its path in WORKFRONT_PRIVATE_KEY_FILE
  WORKFRONT_PRIVATE_KEY_PASSPHRASE   if the key is encrypted
`
