// Package pack writes trees of files, file systems, tar and zip archives and
// streams into hamper archives.
//
// Make a [Writer] with [Create] or [NewWriter], add to it, and end it with
// Close. It compresses on all cores, in memory that does not grow with the
// data. With a fixed [Options.ID], the same input and options give the same
// bytes whatever the number of threads, unless the archive is encrypted.
//
// Package [github.com/hamper-archive/hamper/pack/compare] tells whether an
// archive still equals the files that it was made from.
package pack

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"runtime"

	"filippo.io/age"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/osdir"
	"github.com/hamper-archive/hamper/format/quote"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack/internal/fsys"
)

const (
	defaultBlockSize = 4 << 20
	mixName          = "mix"
	minBlockSize     = 512
	// blockBudget bounds the bytes being compressed at once, unless the user
	// asks for more threads. Each costs about four bytes of memory.
	blockBudget = 24 << 20
	// mixBudget does the same for the memory of the codec mix, which takes mixModel
	// and three times its size for a block.
	mixBudget, mixModel = 768 << 20, 84 << 20
)

// Options say how to pack. The zero value asks for zstd, standard protection
// and a random id.
type Options struct {
	Codec codecs.Options
	// Protection takes SectorSize, Rows and ParityPermille from the standard one
	// where they are zero. For no parity at all, set just the first two. Its
	// VolumeSize and Spread need [Create].
	Protection  sector.Protection
	Unprotected bool // write no sectors: damage is detected but not healed
	Armor       bool // write base64 text
	ID          *format.ID
	Threads     int // the most blocks to compress at once; 0 for all cores, within a bound on memory
	BlockSize   int // 512 bytes to format.MaxBlockSize; 0 for 4 MiB
	// Dedup stores only once what repeats, however far apart, in up to 68 MiB more
	// memory. The first release cannot read such an archive.
	Dedup bool
	// Ultra makes the archive as small as possible, and slow to pack and to read. It
	// sets Dedup, the codec mix and, unless BlockSize is given, the largest blocks.
	// AddPath then adds a tree's regular files last, like ones together.
	Ultra bool
	// MaxWindow is the largest window of zstd or xz that AddTar and AddZip
	// decode; 0 for 128 MiB.
	MaxWindow int64
	// Recipients, if there are any, are who can read the archive: it is encrypted
	// under a new random key, whatever the ID. For a passphrase, give one
	// [age.ScryptRecipient] alone, with a work factor of at most 20.
	Recipients []age.Recipient

	// These apply to Create.
	Overwrite bool
	Perm      fs.FileMode // of the files, before the umask; 0 for 0666
	// Attrs, if not nil, take the place of Perm: the files get that owner, mode,
	// ACL and time, as far as is allowed, before they get their names. OnEntry
	// may still change them, as with [osdir.Attrs.Narrow].
	Attrs *osdir.Attrs
	// Verify is called by Close when the files are synced and, on Linux, out
	// of the page cache, but before they get their names. Any of the temporary
	// paths leads unpack.Open to the others. An error discards the archive.
	// See unpack.ReadBack.
	Verify func(paths []string) error
	// VerifyDisk takes the place of Verify for a block device, and gets just the
	// archive's bytes. With either set, no other device or FIFO is written to.
	VerifyDisk func(archive *io.SectionReader) error

	// The callbacks run in the goroutine that called the Writer's method.
	Progress func(n int64)       // n more bytes of contents were read
	OnEntry  func(*format.Entry) // an entry was added; do not keep or change it
	Warn     func(*Warning)
}

// ErrIncomplete says that the archive is valid, but lacks something that it
// was asked to hold. [Options.Warn] hears of each such thing.
var ErrIncomplete = errors.New("archive is incomplete")

// ErrChanged is the cause of a [Warning] about a file that was written to, grew
// or shrank while it was being read. Such a file is kept as it was read, and
// makes the archive incomplete.
var ErrChanged = fsys.ErrChanged

// A Warning is trouble with one file, after which packing goes on.
type Warning struct {
	Path string // on disk, or in the tar or zip archive; empty for that as a whole
	Err  error
	// Incomplete says that something was lost, and Close will report
	// [ErrIncomplete]. Otherwise it is a remark, such as that a socket or the
	// archive itself was left out.
	Incomplete bool
}

// Error returns the quoted path and the cause.
func (w *Warning) Error() string {
	if w.Path == "" {
		return w.Err.Error()
	}
	return fmt.Sprintf("%s: %v", quote.Path(w.Path), w.Err)
}

// Unwrap returns the cause.
func (w *Warning) Unwrap() error { return w.Err }

// resolve checks o and fills in its defaults.
func (o *Options) resolve() error {
	if o.Ultra {
		if o.Codec.Codec = cmp.Or(o.Codec.Codec, mixName); o.Codec.Codec != mixName {
			return fmt.Errorf("%w: --ultra uses the codec %s, not %s", codecs.ErrOption, mixName, o.Codec.Codec)
		}
		o.Dedup, o.BlockSize = true, cmp.Or(o.BlockSize, format.MaxBlockSize)
	}
	o.BlockSize = cmp.Or(o.BlockSize, defaultBlockSize)
	o.Perm = cmp.Or(o.Perm, 0o666)
	if len(o.Recipients) > 0 && o.BlockSize <= format.MaxBlockSize {
		o.BlockSize = min(o.BlockSize, format.MaxSealedBlockSize)
	}
	p := &o.Protection
	if p.Encrypted && len(o.Recipients) == 0 {
		return fmt.Errorf("%w: encryption needs Recipients", codecs.ErrOption)
	}
	p.Encrypted = len(o.Recipients) > 0
	switch {
	case o.BlockSize < minBlockSize || o.BlockSize > format.MaxBlockSize:
		return fmt.Errorf("%w: block size %d is not between %d and %d", codecs.ErrOption, o.BlockSize, minBlockSize, format.MaxBlockSize)
	case o.Threads < 0:
		return fmt.Errorf("%w: %d threads", codecs.ErrOption, o.Threads)
	case o.split() && o.Armor:
		return fmt.Errorf("%w: an armored archive cannot be cut into volumes", sector.ErrGeometry)
	case o.split() && o.Unprotected:
		return fmt.Errorf("%w: volumes are made of sectors, which an unprotected archive lacks", sector.ErrGeometry)
	case o.Unprotected:
		return nil
	case p.SectorSize == 0 || p.Rows == 0:
		standard := sector.Standard()
		p.SectorSize, p.Rows = cmp.Or(p.SectorSize, standard.SectorSize), cmp.Or(p.Rows, standard.Rows)
		p.ParityPermille = cmp.Or(p.ParityPermille, standard.ParityPermille)
	}
	return p.Check()
}

func (o *Options) split() bool { return o.Protection.VolumeSize != 0 || o.Protection.Spread != 0 }

func (o *Options) workers() int {
	most := max(2, blockBudget/max(o.BlockSize, 1<<20))
	if o.Codec.Codec == mixName {
		most = mixBudget / (mixModel + 3*o.BlockSize)
	}
	return min(cmp.Or(o.Threads, most), runtime.GOMAXPROCS(0))
}
