package variables

import (
	"errors"

	"github.com/workfrontauth/workfrontauth"
)

// Config is [workfrontauth.ConfigFromEnv], except that an error begins with the [Misspellings].
// An empty or misspelt variable is often why the library asks for another.
func Config() (workfrontauth.Config, error) {
	cfg, err := workfrontauth.ConfigFromEnv()
	if err == nil {
		return cfg, nil
	}
	var problems []error
	for _, m := range Misspellings() {
		problems = append(problems, errors.New(m.Note))
	}
	return cfg, errors.Join(append(problems, err)...)
}
