package exchange

import (
	"context"
	"crypto"
)

// A Hook supplies the current credentials.
type Hook func(context.Context) (secret string, key crypto.Signer, err error)

// A HookCall is what a [Source] and the library's own hooks tell each other.
//
// Those hooks are public, as Config.Credentials, and programs may call them or
// wrap them. So their signature is fixed, and the context is the only other thing
// that a wrapper passes on.
type HookCall struct {
	// First is whether the Source asks for the first time.
	First bool

	// Spares are set by the hook. They are the secrets that a download lists
	// after the one that the hook returns.
	Spares []string
}

type hookCallKey struct{}

// Context returns the context to pass to the hook.
func (c *HookCall) Context(ctx context.Context) context.Context {
	return context.WithValue(ctx, hookCallKey{}, c)
}

// HookCallOf returns the HookCall of a hook's context, or a new one if it has none.
func HookCallOf(ctx context.Context) *HookCall {
	if c, ok := ctx.Value(hookCallKey{}).(*HookCall); ok {
		return c
	}
	return new(HookCall)
}
