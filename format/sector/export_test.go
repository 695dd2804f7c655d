package sector

import "testing"

// SetLookAhead lets small inputs pass a pipe's window during a test, which must not be parallel.
func SetLookAhead(tb testing.TB, n int64) {
	lookAhead = n
	tb.Cleanup(func() { lookAhead = usualLookAhead })
}
