//go:build unix && !linux

package output

func isMounted(string) bool { return false }
