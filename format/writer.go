package format

import (
	"fmt"
	"io"
	"slices"

	"filippo.io/age"
	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format/spool"
)

// seekRows is how many rows a Writer puts in a seek block.
const seekRows = 4096

// keySpacing is how many times its own size a Writer leaves between one key
// block and the next, at the least.
const keySpacing = 256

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
		h.BodySum = sumOf(encoded.Table, encoded.Data)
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

	// The rest is for encryption.
	key     *Key
	threads int
	keyDue  int64 // the offset from which another key block is wanted
	sealed  []byte
}

// NewWriter returns a Writer of the archive with the given id.
func NewWriter(w io.Writer, id ID) *Writer { return &Writer{w: w, id: id} }

// NewEncryptedWriter returns a Writer that encrypts the archive to the
// recipients, under a new random key, on up to so many threads. Its blocks may
// hold [MaxSealedBlockSize] bytes.
func NewEncryptedWriter(w io.Writer, id ID, threads int, recipients ...age.Recipient) (*Writer, error) {
	key, err := newKey(recipients)
	if err != nil {
		return nil, err
	}
	writer := &Writer{w: w, id: id, key: key, threads: threads}
	writer.index.Secret, writer.seek.Secret = true, true
	return writer, nil
}

// Identity returns an identity that opens this archive and no other, so that it
// can be read back without a recipient's private key. It is nil without encryption.
func (w *Writer) Identity() age.Identity {
	if w.key == nil {
		return nil
	}
	return w.key.own
}

// Write adds a block, and keeps no reference to it. Index blocks may come at
// any time: they are held back until Finish, in a temporary file if need be.
func (w *Writer) Write(b Block) error {
	if err := b.Header.check(); err != nil {
		return err
	}
	if size := len(b.Table) + len(b.Data); w.key != nil && size > MaxSealedBlockSize {
		return fmt.Errorf("%w: encrypted block of %d bytes", ErrLimit, size)
	}
	if b.Header.Kind == KindIndex {
		return w.put(&w.index, b)
	}
	if b.Header.Kind != KindData { // nothing may stand inside a chunk
		if err := w.repeatKey(false); err != nil {
			return err
		}
	}
	return w.emit(b)
}

// repeatKey writes a key block, if the archive is encrypted and one is due or
// the end block comes next.
func (w *Writer) repeatKey(atEnd bool) error {
	if w.key == nil || w.offset < w.keyDue && !atEnd {
		return nil
	}
	start := w.offset
	err := w.emit(storedBlock(KindKey, 0, w.key.wrapped))
	w.keyDue = w.offset + (w.offset-start)*keySpacing
	return err
}

func (w *Writer) emit(b Block) error {
	b.Header.Archive, b.Header.Offset = w.id, w.offset
	if w.key != nil {
		b = w.key.seal(w.sealed, b, w.digest, w.threads)
		w.sealed = b.Data
	}
	if b.Header.Kind == KindData {
		w.position = b.Header.Position + int64(b.Header.RawLength)
		if _, err := w.seek.Write(b.Header.Location().append(w.scratch[:0])); err != nil {
			return err
		}
	}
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
	if err := w.repeatKey(false); err != nil {
		return err
	}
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
	if err := w.repeatKey(true); err != nil {
		return err
	}
	if w.seek.Size() == 0 {
		end.SeekOffset = w.offset
	}
	if w.index.Size() == 0 {
		end.IndexOffset = end.SeekOffset
	}
	end.Digest = w.digest
	return w.emit(storedBlock(KindEnd, w.position, end.append(nil)))
}

// Abort releases what the Writer holds back, and leaves the stream unfinished.
func (w *Writer) Abort() {
	_ = w.index.Close() // scratch space only
	_ = w.seek.Close()
}
