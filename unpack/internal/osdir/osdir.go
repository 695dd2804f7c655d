// Package osdir creates things in one open directory. Every name given to it
// is a single path element and no symbolic link is followed, so nothing that
// it does can reach another directory, and no path is too long for it.
//
// Whatever is created starts as a [Temp] and gets its name only when complete.
//
// Linux has an implementation of its own, for speed. Other systems use
// [os.Root]; the build tag "portable" selects that one on Linux too.
package osdir

import (
	"io/fs"
	"math/rand/v2"
	"strconv"
)

// An ID tells a file from all others that exist at the same time.
type ID struct{ Device, Number uint64 }

// Info describes a file. UID and GID are zero on systems without them.
type Info struct {
	ID       ID
	Mode     fs.FileMode // of the type bits, only ModeDir and ModeSymlink are set
	UID, GID uint32
}

func tempName() string {
	return ".hamper-" + strconv.FormatUint(rand.Uint64(), 36) + ".tmp"
}
