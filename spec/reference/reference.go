// Package reference is a slow, plain decoder of hamper archives, written from
// spec/FORMAT.md and laid out like it. It shares no code with the product, and
// exists to prove that text and to be compared with. Programs that want to
// read archives use package unpack.
//
// It holds everything in memory and stops at the first error: it heals what
// can be healed, but salvages nothing.
package reference

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"filippo.io/age"
)

// The classes of failure. Every error of this package wraps exactly one of
// them, or ErrGaveUp.
var (
	ErrNotArchive  = errors.New("reference: not an archive")
	ErrVersion     = errors.New("reference: newer version")
	ErrUnsupported = errors.New("reference: unsupported")
	ErrLimit       = errors.New("reference: beyond a limit")
	ErrCorrupt     = errors.New("reference: corrupt")
	ErrLost        = errors.New("reference: lost")
	ErrAmbiguous   = errors.New("reference: ambiguous")
)

// ErrGaveUp is no verdict on the input: the output would pass the caller's cap,
// or the search for sectors met too many false hits.
var ErrGaveUp = errors.New("reference: gave up")

// An Archive is one of the archives that follow one another in an input.
type Archive struct {
	ID      [8]byte
	Entries []Entry // the members in order, so without withdrawn entries
}

// An Entry is a member of an archive.
type Entry struct {
	Type         string // file, dir, symlink, hardlink, fifo, chardev, blockdev or stream
	Name         string
	Mode         uint32 // the twelve POSIX bits
	Seconds      int64  // since 1970
	Nanoseconds  int64
	UID, GID     uint32
	User, Group  string
	Link         string
	Major, Minor uint32
	Attributes   []Attribute
	Size         int64 // holes included
	Sparse       bool
	Extents      []Extent // where Data lies in a sparse file; no two touch
	Data         []byte   // the stored bytes: all of the file unless it is sparse
}

// An Attribute is an extended attribute.
type Attribute struct{ Name, Value string }

// An Extent is a range of a sparse file that is not a hole.
type Extent struct{ Offset, Length int64 }

// Decode reads the archives in an input, which is one file or the volumes of a
// set in their order, and does not change it. With an error it returns no archives.
//
// maxOutput caps the bytes that all blocks decode to, with an allowance for
// each record. Time and memory are bounded by that cap and the input's size.
func Decode(maxOutput int64, files ...[]byte) ([]Archive, error) {
	return Options{}.Decode(maxOutput, files...)
}

// Options are what a user may add to an input.
type Options struct {
	// ID chooses the archives with that id, as one may after [ErrAmbiguous]. If
	// nothing with it is found, the error is [ErrNotArchive].
	ID *[8]byte
	// Identities open encrypted archives. With any, a plain archive is refused.
	Identities []age.Identity
	// Recovery, if not nil, finds more in a damaged input than this package does.
	Recovery Recovery
}

// Decode is like the function [Decode], with the options.
func (o Options) Decode(maxOutput int64, files ...[]byte) ([]Archive, error) {
	r := reader{o, allowance(maxOutput)}
	in := input{recovery: o.Recovery}
	for _, file := range files {
		if in.bytes = append(in.bytes, file...); len(files) > 1 {
			in.volumes = append(in.volumes, int64(len(in.bytes)))
		}
	}
	return r.read(in)
}

// An allowance is what is left of a bound on output or work.
type allowance int64

func (a *allowance) spend(n int) error {
	if int64(n) > int64(*a) {
		return fmt.Errorf("%w: the output would pass the cap", ErrGaveUp)
	}
	*a -= allowance(n)
	return nil
}

func corrupt(why string) error     { return fmt.Errorf("%w: %s", ErrCorrupt, why) }
func unsupported(why string) error { return fmt.Errorf("%w: %s", ErrUnsupported, why) }
func limit(why string) error       { return fmt.Errorf("%w: %s", ErrLimit, why) }
func lost(why string) error        { return fmt.Errorf("%w: %s", ErrLost, why) }

var le = binary.LittleEndian

const (
	sectorMagic = "\x89HMS"
	blockMagic  = "\x8aHMB"
)

func startsWith(b []byte, magic string) bool { return bytes.HasPrefix(b, []byte(magic)) }

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }
