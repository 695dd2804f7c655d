package content

import (
	"bytes"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

func TestCostlyBlocksAreNotReadAgain(t *testing.T) {
	const size, count = 512, cacheBlocks + 10
	var files [][]byte
	for i := range uint64(count) {
		files = append(files, append(craft.Noise(i, 100), make([]byte, size-100)...))
	}
	content := bytes.Repeat(bytes.Join(files, nil), 2)
	for _, c := range []struct {
		codec   string
		wasted  int64
		spilled bool
	}{{"mix", 0, true}, {"zstd", 1 << 30, true}, {"zstd", 0, false}} {
		var archive bytes.Buffer
		w, err := pack.NewWriter(t.Context(), &archive, pack.Options{Unprotected: true, Dedup: true, BlockSize: size, Codec: codecs.Options{Codec: c.codec}})
		for at := 0; at < len(content) && err == nil; at += size {
			err = w.Add(format.Entry{Name: "f", Size: size}, bytes.NewReader(content[at:at+size]))
		}
		if err != nil || w.Close() != nil {
			t.Fatal("cannot pack: ", err)
		}
		medium, headers := &craft.Faulty{Data: archive.Bytes()}, craft.Headers(archive.Bytes(), format.KindData)
		r := NewReader(&blocks.Stream{ReaderAt: medium, ID: headers[0].Archive, HasID: true}, func() {})
		for _, h := range headers {
			r.Locate(blocks.Row{Location: h.Location()})
		}
		r.cache.wasted.Store(c.wasted)
		got := make([]byte, len(content)/2)
		if _, err := r.ReadAt(got, size*count); err != nil || !bytes.Equal(got, content[:len(got)]) {
			t.Fatalf("%+v: wrong copies: %v", c, err)
		}
		before := medium.BytesRead()
		if _, err := r.ReadAt(got[:size], 0); err != nil || !bytes.Equal(got[:size], files[0]) || (medium.BytesRead() == before) != c.spilled {
			t.Errorf("%+v: the first block took %d more bytes: %v", c, medium.BytesRead()-before, err)
		}
		r.Close()
	}
}
