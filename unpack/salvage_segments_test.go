package unpack

import (
	"fmt"
	"io/fs"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
)

// Each file fills one segment, and eight a block.
func TestAnEncryptedBlockLosesOnlyItsDamagedSegments(t *testing.T) {
	files := noiseFiles(24, format.SegmentSize)
	noParity := sector.Standard()
	noParity.ParityPermille = 0
	for _, o := range []pack.Options{{Unprotected: true}, {Protection: noParity}} {
		o.BlockSize = 8 * format.SegmentSize
		archive, keys := encrypt(t, o, files)
		segment := len(archive) / 24
		for _, c := range []struct {
			name     string
			from, to int // in quarters of a segment
			lost     []string
		}{
			{"in a block", 41, 42, []string{"f010"}},
			{"over its header", 30, 34, []string{"f007", "f008"}},
			{"over two headers", 30, 66, []string{"f007", "f008", "f009", "f010", "f011", "f012", "f013", "f014", "f015", "f016"}},
		} {
			damaged := slices.Clone(archive)
			clear(damaged[segment*c.from/4 : segment*c.to/4])
			t.Run(fmt.Sprint(c.name, ", unprotected ", o.Unprotected), func(t *testing.T) {
				bothWays(t, func(t *testing.T, open opener) {
					if n, lost := salvaged(t, unlocked(open(damaged), keys), files); !slices.Equal(lost.Files, c.lost) || n != 24-len(c.lost) {
						t.Errorf("%d files, and lost are %q", n, lost.Files)
					}
					fsys, err := OpenFS(t.Context(), unlocked(open(damaged), keys))
					expectError(t, err, nil)
					if _, lost := filesOfFS(t, fsys); !slices.Equal(lost, c.lost) {
						t.Errorf("the FS has lost %q", lost)
					}
					if got, _ := fs.ReadFile(fsys, "f017"); string(got) != files["f017"] {
						t.Error("the FS gives wrong bytes")
					}
				})
			})
		}
	}
}

func TestAnEncryptedCompressedBlockGivesItsStart(t *testing.T) {
	files := noiseFiles(20, 100_000)
	for name, noise := range files {
		files[name] = fmt.Sprintf("%x", noise[:50_000])
	}
	archive, keys := encrypt(t, pack.Options{Unprotected: true}, files)
	archive[len(archive)*3/4] ^= 1
	bothWays(t, func(t *testing.T, open opener) {
		if n, _ := salvaged(t, unlocked(open(archive), keys), files); n < 12 || n > 15 {
			t.Errorf("%d files", n)
		}
	})
}
