// Package osdir is the one way in which hamper makes a file: it starts as a
// [Temp], gets its contents and its [Attrs], and only then its name.
//
// All happens in one open [Dir]. Every name given to it is a single path element
// and no symbolic link is followed, so nothing that it does can reach another
// directory, and no path is too long for it.
//
// Linux has an implementation of its own, for speed. Other systems use
// [os.Root]; the build tag "portable" selects that one on Linux too.
package osdir

import (
	"io/fs"
	"math/rand/v2"
	"strconv"
	"time"
)

// An ID tells a file from all others that exist at the same time.
type ID struct{ Device, Number uint64 }

// Info describes a file. UID and GID are zero on systems without them.
type Info struct {
	ID       ID
	Mode     fs.FileMode // of the type bits, only ModeDir, ModeSymlink and ModeIrregular, for all the rest, are set
	UID, GID uint32
	ModTime  time.Time
}

// TempName returns a new hidden name, of the form .hamper-*.tmp.
func TempName() string {
	return ".hamper-" + strconv.FormatUint(rand.Uint64(), 36) + ".tmp"
}

// Create starts a regular file, with the permissions perm less the umask.
func (d *Dir) Create(perm fs.FileMode) (*Temp, error) { return d.CreateAs("", perm) }
