//go:build !race

package testkit

// Short is whether long tests are cut short. See [Size].
const Short = false
