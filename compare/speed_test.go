package main

import (
	"fmt"
	"testing"
)

// BenchmarkWarmCall is the table's first measure, for use with a profiler.
func BenchmarkWarmCall(b *testing.B) {
	for _, s := range []side{ours, defaultStack} {
		b.Run(s.name, warmCall(s, "read"))
	}
}

// BenchmarkBurst shows that a queue costs the same for each call, however long it is.
func BenchmarkBurst(b *testing.B) {
	for _, calls := range burstSizes {
		b.Run(fmt.Sprint(calls), func(b *testing.B) {
			for b.Loop() {
				if lost := burst(calls); lost > 0 {
					b.Fatalf("%d calls were lost", lost)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*calls), "ns/call")
		})
	}
}
