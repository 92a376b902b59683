package request

import (
	"github.com/workfrontauth/workfrontauth/internal/request/intent"
)

// effectOf tells a read from a write as the library does.
func effectOf(r *Request) Effect {
	in := intent.OfREST(r.Request)
	if r.OnTenant {
		in = intent.Of(r.Request)
	}
	if intent.HasForm(r.Request) {
		if in.AddForm(r.data); r.isPartial {
			in.Doubt()
		}
	}
	switch {
	case in.IsRead():
		return Read
	case namesSeveral(r) && !isAtomic(r):
		return BulkWrite
	}
	return Write
}
