version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    # A group under internal imports only itself and the groups below it.
    # docs/contributing.md shows their order.
    depguard:
      rules:
        layer:
          list-mode: lax
          files: ["**/internal/layer/**", "!$test"]
          deny:
            - pkg: github.com/workfrontauth/workfrontauth/internal/token/
        request:
          list-mode: lax
          files: ["**/internal/request/**", "!$test"]
          deny:
            - pkg: github.com/workfrontauth/workfrontauth/internal/token/
            - pkg: github.com/workfrontauth/workfrontauth/internal/layer/
        credential:
          list-mode: lax
          files: ["**/internal/credential/**", "!$test"]
          deny:
            - pkg: github.com/workfrontauth/workfrontauth/internal/token/
            - pkg: github.com/workfrontauth/workfrontauth/internal/layer/
            - pkg: github.com/workfrontauth/workfrontauth/internal/request/
        errors:
          list-mode: lax
          files: ["**/internal/fault/**", "**/internal/fileretry/**", "**/internal/redact/**", "!$test"]
          deny:
            - pkg: github.com/workfrontauth/workfrontauth/internal/token/
            - pkg: github.com/workfrontauth/workfrontauth/internal/layer/
            - pkg: github.com/workfrontauth/workfrontauth/internal/request/
            - pkg: github.com/workfrontauth/workfrontauth/internal/credential/
        # The same goes for the steps of call, none of which can import call itself.
        # An answer knows no flag and no file, and a request knows no network.
        call-answer:
          list-mode: lax
          files: ["**/internal/call/answer/**"]
          deny:
            - pkg: github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/flags
            - pkg: github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/input
            - pkg: github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/output
            - pkg: os$
        call-request:
          list-mode: lax
          files: ["**/internal/call/request/**", "!$test"]
          deny:
            - pkg: github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/answer
            - pkg: net$
            - pkg: net/http/httptrace
        call-flags:
          list-mode: lax
          files: ["**/internal/call/flags/**", "!$test"]
          deny:
            - pkg: github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/answer
            - pkg: github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/request
        call-content:
          list-mode: lax
          files: ["**/internal/call/content/**", "!$test"]
          deny:
            - pkg: github.com/workfrontauth/workfrontauth/cmd/workfront-auth/internal/call/
        command-only:
          list-mode: lax
          files: ["$all", "!**/cmd/**"]
          deny:
            - pkg: github.com/go-json-experiment/json
        not-in-the-library:
          list-mode: lax
          files: ["$all", "!$test", "!**/cmd/**"]
          deny:
            - pkg: golang.org/x/net
        test-helpers:
          list-mode: lax
          files: ["$all", "!$test", "!**/internal/test/**", "!**/workfronttest/**"]
          deny:
            - pkg: github.com/workfrontauth/workfrontauth/internal/test/
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      # It cannot follow a response into a test's helper.
      - linters: [bodyclose]
        path: _test\.go
      # Tests use their shared helpers unqualified.
      - linters: [revive]
        path: _test\.go
        text: dot-imports

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
