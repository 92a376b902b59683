package request

import "github.com/workfrontauth/workfrontauth/internal/request/intent"

// effectOf tells a read from a write by the library's rules, with one difference. The library
// cannot see all of a form of over 1 MiB, and takes it for a write. Here such a form can be a read.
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
