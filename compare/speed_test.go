package main

import "testing"

// BenchmarkWarmCall is the table's first measure, for use with a profiler.
func BenchmarkWarmCall(b *testing.B) {
	for _, s := range []side{ours, defaultStack} {
		b.Run(s.name, warmCall(s, "serial"))
	}
}
