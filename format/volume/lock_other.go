//go:build !unix || aix

package volume

// lock does nothing: the system has no flock.
func lock(string) (unlock func(), err error) { return func() {}, nil }
