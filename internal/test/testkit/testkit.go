// Package testkit has the helpers that this module's tests share. It does not
// import the library, so the tests of any layer can use it.
package testkit

// Values that many tests use.
const (
	Acme          = "https://acme.my.workfront.com"
	Core          = Acme + "/attask/api/v22.0"
	ExchangePath  = "/integrations/oauth2/api/v1/jwt/exchange"
	AdobeTokenURL = "https://ims-na1.adobelogin.com/ims/token/v3"
	FormType      = "application/x-www-form-urlencoded"
	Secret        = "s3cr3t/+ &<é>=~*value"
	Download      = `{"ORG_ID":"org@AdobeOrg","CLIENT_ID":"new","CLIENT_SECRETS":["first","second"],"SCOPES":["a","b"]}`
	MiB           = 1 << 20
)

// References are what a secret manager or a loader leaves in place of a value that it has not resolved.
var References = []string{
	"@Microsoft.KeyVault(SecretUri=https://example.test/secrets/workfront/)",
	"op://vault/workfront/private.key",
	"arn:aws:secretsmanager:us-east-1:123456789012:secret:prod/workfront-AbCdEf",
	"${WORKFRONT}", "$(Workfront.Key)", "{{ Workfront }}",
}
