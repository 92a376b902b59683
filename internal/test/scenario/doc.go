// Package scenario has the tests that cross several layers of the library.
package scenario
