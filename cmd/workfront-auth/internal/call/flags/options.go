// Package flags turns the arguments of call into Options. Most of its flags are curl's, with
// curl's meaning. It opens no file.
package flags

import "time"

// Options are the arguments, sorted by their flags.
type Options struct {
	Target, Method string
	Headers, Parts []string // the values of -H, and of -F
	Data           []Datum
	Get, DryRun    bool
	Timeout        time.Duration
	Output         string // the value of -o, or ""
	WriteOut       WriteOut
	Retries        int
}

// A Datum is the value of a -d or of a --data-urlencode.
type Datum struct {
	Text   string
	Encode bool
}
