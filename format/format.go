// Package format defines the bytes of a hamper archive's block stream, as
// spec/FORMAT.md describes them. It compresses nothing and opens no file of
// the user's; packages pack and unpack do that.
//
// A stream is a sequence of blocks, each a [Header] and a body:
//
//	(entries data?)*  index*  seek*  end
//
// File contents are laid end to end and cut into data blocks. The entries
// block before each is a [Table] of every entry that overlaps it, so the pair,
// called a chunk, stands alone. Index blocks list the entries again, seek
// blocks locate the data blocks, and the [End] block locates both.
//
// To write a stream, use [TableBuilder], [NewBlock] and [Writer]. To read one,
// use [ParseHeader], [Header.Open], a codec and [Header.CheckRaw], then
// [ParseTable], [ParseSeek] or [ParseEnd]. A [Checker] makes sure that the
// blocks belong together.
//
// An encrypted stream comes from [NewEncryptedWriter], and has key blocks among
// the others. To read one, use [ParseKey] and [WrappedKey.Unwrap] on any of
// them, and then [Key.Describe] and [Key.Open] in the place of Header.Open.
//
// A [Header.Deduplicated] block comes from [NewDataBlock]. To read one, put
// [ParseReferences] before the codec and [Header.CheckLiterals] after it.
package format

import (
	"encoding/hex"
	"errors"
	"fmt"
)

// Version is the format version that this package reads and writes.
const Version = 1

// The limits of the format. Anything beyond them is refused with [ErrLimit].
const (
	MaxBlockSize    = 16 << 20  // bytes of a block, raw or as a body
	MaxTableSize    = 4 << 20   // raw bytes of an entries, index or seek block
	MaxRecords      = 1 << 14   // records in a table
	MaxNameLength   = 1<<16 - 1 // bytes of a name or a link target
	MaxAttributes   = 1 << 12   // extended attributes and extensions of an entry
	MaxAttributeSum = 1 << 20   // bytes of all their names and values

	maxLabel           = 255     // bytes of a user's, group's or attribute's name
	maxTableNames      = 4 << 20 // bytes of all the names in a table, expanded
	maxTableAttributes = 1 << 16
	maxTableExtents    = 1 << 16
	maxPosition        = 1 << 62 // offsets, positions and counts are below this
)

// The classes of error, for [errors.Is].
var (
	ErrNotArchive  = errors.New("not a hamper archive")
	ErrVersion     = errors.New("archive has a newer format version")
	ErrUnsupported = errors.New("archive needs an unsupported feature")
	ErrCorrupt     = errors.New("corrupt archive")
	ErrLimit       = errors.New("beyond the limits of the format")
)

// An ID tells one archive's blocks and sectors from another's.
type ID [8]byte

// ParseID reads 1 to 16 hexadecimal digits. Short ids get leading zeros.
func ParseID(s string) (ID, error) {
	const zeros = "0000000000000000"
	var id ID
	if s != "" && len(s) <= len(zeros) {
		if _, err := hex.Decode(id[:], []byte(zeros[len(s):]+s)); err == nil {
			return id, nil
		}
	}
	return ID{}, fmt.Errorf("archive id %q is not 1 to 16 hexadecimal digits", s)
}

// String returns the id as 16 hexadecimal digits.
func (id ID) String() string { return hex.EncodeToString(id[:]) }
