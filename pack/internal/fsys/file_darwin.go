package fsys

import "golang.org/x/sys/unix"

func appendChildren(children []Child, records []byte) []Child {
	_, _, names := unix.ParseDirent(records, -1, nil)
	for _, name := range names {
		children = append(children, Child{Name: name})
	}
	return children
}

// shortPath has no shorter path to offer.
func (*File) shortPath(_, path string) string { return path }

// widenTime has nothing to do, since times have 64 bits.
func (*File) widenTime(string, int, *Stat) {}
