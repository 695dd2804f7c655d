package target

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"

	"filippo.io/age"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/fuzz/internal/unproven"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack"
)

// A salvageKey chooses files, some of which compress, and how they are packed.
type salvageKey struct {
	seed        byte
	codec       string
	blockSize   int
	unprotected bool
	encrypted   bool // and all is larger, so that a block can have several segments
}

var salvageSpecimen = remember(func(k salvageKey) (s piece) {
	in := input(noise(k.seed, 200))
	o, scale := pack.Options{Codec: codecs.Options{Codec: k.codec}, Unprotected: true, ID: &format.ID{1}, Threads: 1}, 1
	if k.encrypted {
		o.Recipients, scale = []age.Recipient{sampleIdentity().Recipient()}, 12
	}
	o.BlockSize = k.blockSize * scale
	for i := range byte(24) {
		e := format.Entry{Name: string([]byte{'f', 'a' + i}), Mode: 0o644, Size: int64(scale * pick(&in, 0, 512, 1024, 1+in.uint16()%2000, 4000))}
		content := make([]byte, e.Size)
		if e.Size == 4000 && in.below(3) == 0 {
			e.Sparse, e.Extents = true, []format.Extent{{Offset: 100, Length: 900}, {Offset: 2000, Length: 1500}}
		}
		for _, x := range extentsOf(e) { // no zeros, so that a missing byte shows
			text := noise(k.seed+i, int(x.Length))
			for j := range text {
				text[j] = max(1, text[j]>>(i/6%2*4))
			}
			copy(content[x.Offset:], text)
		}
		s.members = append(s.members, member{e, content})
	}
	if s.archive = packedWith(o, s.members); !k.unprotected {
		s.archive = protect(s.archive, format.ID{1}, sector.Protection{SectorSize: 512, Rows: 512, ParityPermille: 1})
	}
	return s
})

// salvage damages an archive that has hardly any parity. Every byte that is saved
// must be the original's, and every other be told as missing.
func salvage(data []byte) bool {
	in := input(data)
	k := salvageKey{seed: in.byte(), codec: pick(&in, registry.All()...).Name(), blockSize: pick(&in, 4096, 512, 1024, 3000, 16384)}
	kind := in.below(16)
	k.unprotected, k.encrypted = kind%8 == 7, kind >= 14
	s := salvageSpecimen(k)
	damaged := harm(&in, s.archive, 6)
	if k.encrypted {
		return checkSaved(damaged, s, keyed)
	}
	return checkSalvage(damaged, s)
}

func checkSalvage(damaged []byte, s piece) bool {
	file, pipe := examine(damaged)
	file.requireTrue(s.members)
	pipe.requireTrue(s.members)
	return checkSaved(damaged, s, func(src *unpack.Source) *unpack.Source { return src })
}

// checkSaved reads in each way that gives parts of files, from sources that prepare has seen.
func checkSaved(damaged []byte, s piece, prepare func(*unpack.Source) *unpack.Source) bool {
	saved := checkKept(prepare(fileSource(damaged)), s.members)
	checkKept(prepare(pipeSource(damaged)), s.members)
	checkReadAt(prepare(fileSource(damaged)), s.members)
	return saved
}

// checkKept extracts whole and broken files, and reports whether there were any.
func checkKept(src *unpack.Source, members []member) (saved bool) {
	inTempDir(func(dir string) {
		guessed := unproven.Ranges{}
		_, err := with(src, func(src *unpack.Source) (unpack.Stats, error) {
			return unpack.Extract(ctx, src, dir, unpack.ExtractOptions{KeepBroken: true, Warn: guessed.Note})
		})
		lost, _ := errors.AsType[*unpack.LostError](err)
		if err != nil && lost == nil {
			lost = &unpack.LostError{Unnamed: true} // the input was refused
		}
		for _, m := range members {
			got, readErr := os.ReadFile(filepath.Join(dir, m.Name))
			if saved = saved || readErr == nil; readErr == nil {
				require(bytes.Equal(got, m.content), "%q has its name and wrong bytes", m.Name)
				continue
			}
			require(lost != nil && (lost.Unnamed || slices.Contains(lost.Files, m.Name)), "%q is missing without a word: %v", m.Name, err)
			got, _ = os.ReadFile(filepath.Join(dir, m.Name+".broken"))
			guessed.Clear(m.Name, got)
			listed, kept := false, false // A name is listed twice if its archive is there twice.
			for at, name := range lost.Files {
				listed, kept = listed || name == m.Name, kept || name == m.Name && isKeptWithout(got, m.content, lost.Missing[at])
			}
			require(kept || !listed, "%q is not kept as the original less what is missing", m.Name)
		}
	})
	return saved
}

// isKeptWithout reports whether got is the content with zeros for the missing parts.
func isKeptWithout(got, content []byte, missing []format.Extent) bool {
	want := slices.Clone(content)
	for _, gap := range missing {
		if clear(want[gap.Offset:][:max(gap.Length, 0)]); gap.Length == format.UnknownSize {
			clear(want[gap.Offset:])
		}
	}
	return len(got) <= len(want) && bytes.Equal(bytes.TrimRight(got, "\x00"), bytes.TrimRight(want, "\x00"))
}

// checkReadAt reads the files in small parts through an FS.
func checkReadAt(src *unpack.Source, members []member) {
	defer src.Close()
	fsys, _ := unpack.OpenFS(ctx, src)
	for i := 0; fsys != nil && i < len(members); i++ {
		m, part := members[i], make([]byte, 300)
		f, err := fsys.Open(m.Name)
		for off := 0; err == nil && off < len(m.content); off += len(part) {
			n, _ := f.(io.ReaderAt).ReadAt(part, int64(off))
			require(bytes.HasPrefix(m.content[off:], part[:n]), "the FS gives wrong bytes at %d of %q", off, m.Name)
		}
	}
}

func salvageSeeds() (seeds [][]byte) {
	const sectors, burst, head, tail = 1, 6, 8, 9 // kinds of step
	for i := range byte(len(registry.All())) {
		seeds = append(seeds, []byte{i, i, i, i, sectors, 0, 0, 60, 0},
			[]byte{i, i, i + 1, 0, []byte{burst, head, tail}[i%3], 0, 20 * i, 200, 5, sectors, 0, 0, 20, 0})
	}
	return append(seeds, []byte{1, 0, 4, 14, burst, 0, 20, 200, 5}, []byte{1, 0, 4, 15, burst, 0, 20, 200, 5})
}
