package flags

// Usage is the command's help.
const Usage = `Usage: workfront-auth call [flags] PATH

Sends one request, and writes the response's body to standard output. PATH is a
path on the tenant, such as /attask/api/v22.0/project/count, or a whole URL.
With a Server-to-Server credential, the URL may be on the Approvals or MCP host.

These flags may come before or after PATH. A FILE of - is standard input.
  -X, --request METHOD         the default is GET, or POST if there is a body
  -H, --header 'Name: value'   add a header, or with @FILE those in a file
  --data-urlencode name=value  add a parameter, whatever its value holds
  --data-urlencode name@FILE   the same, with the text of a file
  -d, --data DATA              send JSON or an encoded form, or with @FILE a file
  -G, --get                    put the parameters in the query, not in a form
  -F, --form name=@FILE        upload a file, or with name=value add a field
  -o, --output FILE            replace FILE, but only by a whole, successful answer
  -w, --write-out FORMAT       then print FORMAT, in which %{http_code} is the status
  --retry N                    make the call up to N more times after an outage
  --dry-run                    print the request, and send nothing
  -timeout 90s                 the most time for the whole call (default 15m)

The exit status is 0 for success, 2 for misuse, 3 for a write that may have been
applied in whole or in part, and 1 for any other failure.
`
