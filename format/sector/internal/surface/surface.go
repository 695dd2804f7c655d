// Package surface is the first stage of reading. It gives an input, be it files,
// a device or a pipe, as bytes at addresses, and knows nothing of archives.
package surface

import "github.com/hamper-archive/hamper/format/sector/internal/extent"

// A Surface is an input as one run of addresses. It is safe for concurrent use.
type Surface interface {
	// Read fills p, and stops short only at the end of the input. Bytes that are
	// unreadable come as zeros, and are not asked for again: each attempt can cost
	// a failing drive seconds. An error ends all reading.
	Read(p []byte, address int64) (n int, bad Unreadable, err error)
	// Reread is Read, but asks the medium again for everything.
	Reread(p []byte, address int64) (n int, bad Unreadable, err error)
	// Refine makes a read error cost no more than one sector of a size. It reports
	// whether bytes that were unreadable deserve another Read.
	Refine(size int64) bool
}

// Unreadable is the first run of bytes that a read could not get. Err is nil if
// there is none.
type Unreadable struct {
	extent.Extent
	Err error
}

// Peek returns up to n bytes. An error comes again with the next Read.
func Peek(s Surface, address, n int64) []byte {
	if address < 0 || n <= 0 {
		return nil
	}
	b := make([]byte, n)
	got, _, _ := s.Read(b, address)
	return b[:got]
}
