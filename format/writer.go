package format

import (
	"fmt"
	"io"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format/spool"
)

// seekRows is how many rows a Writer puts in a seek block.
const seekRows = 4096

// A Block is an encoded block that has no place in a stream yet.
type Block struct {
	Header      Header // but for Archive and Offset
	Table, Data []byte
}

// NewBlock describes encoded, which a codec made of raw. It does all the
// hashing, so that several blocks can be prepared at once.
func NewBlock(kind Kind, position int64, raw []byte, encoded codecs.Block) Block {
	h := Header{
		Kind: kind, Position: position, Params: encoded.Params,
		TableLength: len(encoded.Table), StoredLength: len(encoded.Data), RawLength: len(raw),
		RawSum: xxhash.Sum64(raw),
	}
	h.BodySum = h.RawSum
	if !h.Stored() {
		var d xxhash.Digest
		d.Reset()
		_, _ = d.Write(encoded.Table) // never fails
		_, _ = d.Write(encoded.Data)
		h.BodySum = d.Sum64()
	}
	return Block{h, encoded.Table, encoded.Data}
}

func storedBlock(kind Kind, position int64, raw []byte) Block {
	return NewBlock(kind, position, raw, codecs.Block{Data: raw})
}

// A Writer lays blocks out as a stream, and adds the seek and end blocks. It
// must be ended by Finish or Abort, and is of no further use after an error.
type Writer struct {
	w        io.Writer
	id       ID
	offset   int64
	position int64
	digest   uint64
	index    spool.Buffer // whole blocks, whose headers lack their offsets
	seek     spool.Buffer // rows
	scratch  [HeaderSize]byte
}

// NewWriter returns a Writer of the archive with the given id.
func NewWriter(w io.Writer, id ID) *Writer { return &Writer{w: w, id: id} }

// Write adds a block, and keeps no reference to it. Index blocks may come at
// any time: they are held back until Finish, in a temporary file if need be.
func (w *Writer) Write(b Block) error {
	if err := b.Header.check(); err != nil {
		return err
	}
	switch b.Header.Kind {
	case KindIndex:
		return w.put(&w.index, b)
	case KindData:
		b.Header.Archive, b.Header.Offset = w.id, w.offset
		w.position = b.Header.Position + int64(b.Header.RawLength)
		if _, err := w.seek.Write(b.Header.Location().append(w.scratch[:0])); err != nil {
			return err
		}
	}
	return w.emit(b)
}

func (w *Writer) emit(b Block) error {
	b.Header.Archive, b.Header.Offset = w.id, w.offset
	w.offset += b.Header.Size()
	w.digest = chain(w.digest, b.Header.Checksum())
	return w.put(w.w, b)
}

func (w *Writer) put(dst io.Writer, b Block) error {
	for _, part := range [...][]byte{b.Header.Append(w.scratch[:0]), b.Table, b.Data} {
		if len(part) == 0 {
			continue
		}
		if _, err := dst.Write(part); err != nil {
			return err
		}
	}
	return nil
}

// Finish writes the index, the seek table and the end block.
func (w *Writer) Finish(totals Totals) error {
	defer w.Abort()
	end := End{IndexOffset: w.offset, Totals: totals}
	var buf []byte
	read := func(from *spool.Buffer, at, n int64) error {
		buf = slices.Grow(buf[:0], int(n))[:n]
		if _, err := io.ReadFull(io.NewSectionReader(from, at, n), buf); err != nil {
			return fmt.Errorf("reading the index back: %w", err)
		}
		return nil
	}
	for at := int64(0); at < w.index.Size(); {
		if err := read(&w.index, at, HeaderSize); err != nil {
			return err
		}
		h, err := ParseHeader(buf)
		if err != nil {
			return err
		}
		if err := read(&w.index, at+HeaderSize, h.Size()-HeaderSize); err != nil {
			return err
		}
		if err := w.emit(Block{Header: h, Data: buf}); err != nil {
			return err
		}
		at += h.Size()
	}
	end.SeekOffset = w.offset
	for at := int64(0); at < w.seek.Size(); at += int64(len(buf)) {
		if err := read(&w.seek, at, min(seekRows*locationSize, w.seek.Size()-at)); err != nil {
			return err
		}
		if err := w.emit(storedBlock(KindSeek, int64(le.Uint64(buf)), buf)); err != nil {
			return err
		}
	}
	end.Digest = w.digest
	return w.emit(storedBlock(KindEnd, w.position, end.append(nil)))
}

// Abort releases what the Writer holds back, and leaves the stream unfinished.
func (w *Writer) Abort() {
	_ = w.index.Close() // scratch space only
	_ = w.seek.Close()
}
