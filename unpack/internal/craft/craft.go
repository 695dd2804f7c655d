// Package craft makes archives for tests: with any names and block size, and
// with faults that a packer would not commit. It panics on misuse.
package craft

import (
	"bytes"
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
)

// An Item is an entry with its stored bytes.
type Item struct {
	format.Entry
	Data      []byte
	Withdrawn bool
}

// Time is the time of the items that this package makes.
func Time() time.Time { return time.Unix(1_700_000_000, 123_456_700) }

// File returns a regular file.
func File(name string, data []byte) Item {
	return Item{Entry: format.Entry{Name: name, Mode: 0o644, ModTime: Time(), Size: int64(len(data))}, Data: data}
}

// Text returns a regular file.
func Text(name, text string) Item { return File(name, []byte(text)) }

// Stream returns a nameless stream.
func Stream(data []byte) Item {
	return Item{Entry: format.Entry{Type: format.TypeStream, Size: int64(len(data))}, Data: data}
}

// Other returns an entry without contents.
func Other(kind format.Type, name, link string) Item {
	return Item{Entry: format.Entry{Name: name, Type: kind, Link: link, Mode: 0o755, ModTime: Time()}}
}

// Sparse returns a file with noise in its extents.
func Sparse(name string, size int64, extents ...format.Extent) Item {
	it := File(name, nil)
	it.Size, it.Sparse, it.Extents = size, true, extents
	for _, x := range extents {
		it.Data = append(it.Data, Noise(uint64(x.Offset), int(x.Length))...)
	}
	return it
}

// Contents returns the item's bytes, holes included.
func (it Item) Contents() []byte {
	if !it.Sparse {
		return it.Data
	}
	all, data := make([]byte, it.Size), it.Data
	for _, x := range it.Extents {
		data = data[copy(all[x.Offset:], data[:x.Length]):]
	}
	return all
}

// Noise returns n seeded random bytes.
func Noise(seed uint64, n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16), byte(seed >> 24)}).Read(b)
	return b
}

// Options say how to lay an archive out.
type Options struct {
	ID        byte
	BlockSize int    // 4096 by default
	Codec     string // zstd by default
	Protected bool
	// Index, if not nil, may change each record on its way into the index.
	Index func(*format.Record)
	// Block, if not nil, may change each block before its header is sealed.
	Block func(*format.Block)
}

const indexRecords = 50

type builder struct {
	Options
	encoder      *registry.Encoder
	writer       *format.Writer
	chunk, index format.TableBuilder
	data         []byte
	position     int64
}

// Archive returns an archive of the items.
func Archive(o Options, items ...Item) []byte {
	if o.BlockSize == 0 {
		o.BlockSize = 4096
	}
	var stream bytes.Buffer
	id := format.ID{1, o.ID}
	encoder, err := registry.NewEncoder(codecs.Options{Codec: o.Codec})
	must(err)
	b := &builder{Options: o, encoder: encoder, writer: format.NewWriter(&stream, id)}
	var totals format.Totals
	for i, it := range items {
		whole := format.Record{Entry: it.Entry, Number: int64(i), Position: b.position, Length: int64(len(it.Data)), Withdrawn: it.Withdrawn}
		totals.Add(&whole)
		b.add(whole, it.Data)
		if o.Index != nil {
			o.Index(&whole)
		}
		if b.index.Len() == indexRecords || b.index.Room(&whole.Entry) < max(1, len(whole.Extents)) {
			b.flushIndex()
		}
		must(b.index.Add(&whole))
	}
	b.flushChunk()
	b.flushIndex()
	must(b.writer.Finish(totals))
	if !o.Protected {
		return stream.Bytes()
	}
	var protected bytes.Buffer
	w, err := sector.NewWriter(context.Background(), &protected, id, sector.Standard(), 0)
	must(err)
	_, err = w.Write(stream.Bytes())
	must(err)
	must(w.Close())
	return protected.Bytes()
}

func (b *builder) add(rest format.Record, data []byte) {
	rest.Extents = slices.Clone(rest.Extents)
	for {
		if len(b.data) == b.BlockSize || b.chunk.Room(&rest.Entry) < max(1, len(rest.Extents)) {
			b.flushChunk()
		}
		r := rest
		if room := int64(b.BlockSize - len(b.data)); r.Length > room {
			r.Length, r.Continuing, r.Withdrawn, r.Extents = room, true, false, nil
			if r.Type == format.TypeStream {
				r.Size = format.UnknownSize
			}
			for r.Sparse && room > 0 {
				x := &rest.Extents[0]
				n := min(room, x.Length)
				r.Extents = append(r.Extents, format.Extent{Offset: x.Offset, Length: n})
				if x.Offset, x.Length, room = x.Offset+n, x.Length-n, room-n; x.Length == 0 {
					rest.Extents = rest.Extents[1:]
				}
			}
		}
		must(b.chunk.Add(&r))
		b.data, data = append(b.data, data[:r.Length]...), data[r.Length:]
		b.position += r.Length
		if !r.Continuing {
			return
		}
		rest.Position, rest.Before, rest.Length = b.position, r.Before+r.Length, rest.Length-r.Length
	}
}

func (b *builder) flushChunk() {
	if b.chunk.Len() == 0 {
		return
	}
	var data format.Block
	if len(b.data) > 0 {
		data = b.encode(format.KindData, b.chunk.Position(), b.data)
	}
	must(b.writer.Write(b.encode(format.KindEntries, b.chunk.Position(), b.chunk.Append(nil, data.Header.RawSum))))
	if len(b.data) > 0 {
		must(b.writer.Write(data))
	}
	b.chunk.Reset()
	b.data = b.data[:0]
}

func (b *builder) flushIndex() {
	if b.index.Len() > 0 {
		must(b.writer.Write(b.encode(format.KindIndex, b.index.Position(), b.index.Append(nil, 0))))
		b.index.Reset()
	}
}

func (b *builder) encode(kind format.Kind, position int64, raw []byte) format.Block {
	encoded, err := b.encoder.Encode(nil, raw)
	must(err)
	block := format.NewBlock(kind, position, raw, encoded)
	if b.Block != nil {
		b.Block(&block)
	}
	return block
}

// Headers returns the headers of one kind in an unprotected archive.
func Headers(archive []byte, kind format.Kind) (headers []format.Header) {
	for len(archive) > 0 {
		h, err := format.ParseHeader(archive)
		must(err)
		if archive = archive[h.Size():]; h.Kind == kind {
			headers = append(headers, h)
		}
	}
	return headers
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}
