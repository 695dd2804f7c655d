package target

import (
	"bytes"
	"os"
	"sync"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
)

// sampleMembers fills the sample entries with contents that depend on seed, and
// adds seed%16 files of noise.
func sampleMembers(seed byte) (members []member) {
	for _, e := range sampleEntries() {
		content := make([]byte, e.Size)
		for _, x := range extentsOf(e) {
			copy(content[x.Offset:], append([]byte{seed}, prose(int(x.Length)-1)...))
		}
		members = append(members, member{e, content})
	}
	for i := range seed % 16 {
		content := noise(seed+i, 900)
		members = append(members, member{format.Entry{Name: string([]byte{'n', 'a' + i}), Mode: 0o644, Size: 900}, content})
	}
	return members
}

// extentsOf returns the runs of a file that are stored.
func extentsOf(e format.Entry) []format.Extent {
	if e.Sparse || e.Size == 0 {
		return e.Extents
	}
	return []format.Extent{{Length: e.Size}}
}

// packed returns an unprotected archive with small blocks.
func packed(id format.ID, codec string, members []member) []byte {
	return packedIn(id, codecs.Options{Codec: codec}, 1024, members)
}

func packedIn(id format.ID, codec codecs.Options, blockSize int, members []member) []byte {
	return packedWith(pack.Options{Codec: codec, Unprotected: true, ID: &id, BlockSize: blockSize, Threads: 1}, members)
}

func packedWith(o pack.Options, members []member) []byte {
	var archive bytes.Buffer
	w := must(pack.NewWriter(ctx, &archive, o))
	for _, m := range members {
		var stored bytes.Buffer
		for _, x := range extentsOf(m.Entry) {
			stored.Write(m.content[x.Offset:][:x.Length])
		}
		succeed(w.Add(m.Entry, &stored))
	}
	succeed(w.Close())
	return archive.Bytes()
}

// readProtection takes four bytes. It favours small sectors and spans, so that
// a small archive has many.
func readProtection(in *input) sector.Protection {
	return sector.Protection{
		SectorSize:     pick(in, 512, 512, 1024, 4096),
		Rows:           pick(in, 64, 8, 512, 16, 128),
		ParityPermille: pick(in, 100, 500, 0, 1, 4000),
		Span:           pick[int64](in, 0, 3000, 1500, 1),
	}
}

func protect(stream []byte, id format.ID, p sector.Protection) []byte {
	var archive bytes.Buffer
	writeAll(must(sector.NewWriter(ctx, &archive, id, p, 1)), stream)
	return archive.Bytes()
}

// remember returns f with a cache of recent results, which must not be changed.
// A fuzzer asks for the same archive many times in a row.
func remember[K comparable, V any](f func(K) V) func(K) V {
	var mu sync.Mutex
	cache := map[K]V{}
	return func(k K) V {
		mu.Lock()
		defer mu.Unlock()
		v, ok := cache[k]
		if !ok {
			if len(cache) == 256 {
				clear(cache)
			}
			v = f(k)
			cache[k] = v
		}
		return v
	}
}

// inTempDir gives f a new directory, and removes it afterwards.
func inTempDir(f func(dir string)) {
	dir := must(os.MkdirTemp("", "hamper-fuzz-"))
	defer func() {
		if os.RemoveAll(dir) != nil {
			unlock(dir)
			succeed(os.RemoveAll(dir))
		}
	}()
	f(dir)
}

// unlock makes the directories of a tree writable.
func unlock(dir string) {
	_ = os.Chmod(dir, 0o700) // whatever fails here fails the removal too
	children, _ := os.ReadDir(dir)
	for _, child := range children {
		if child.IsDir() {
			unlock(dir + string(os.PathSeparator) + child.Name())
		}
	}
}
