// Package mix is a context-mixing codec: the smallest of the codecs on most
// data, and by far the slowest, in both directions.
//
// Ten contexts and two matches each predict the next bit. A mixer weighs them
// by how they have done so far, and drives an arithmetic coder. All of it is in
// integers, so every machine gives the same bits. "Context mixing" in
// spec/FORMAT.md defines it.
//
// A block of more than 1 MiB takes about 82 MiB while it is coded, and a
// program takes a copy of itself as well.
package mix

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/mix/internal/mixer"
)

// maxBlock is the most bytes that a block can have.
const maxBlock = 1 << 24

// The first byte of the data says how the block was filtered.
const (
	filterNone = iota
	filterX86
)

// A run starts with its length less one in three bytes, and its kind.
const (
	runHeaderSize = 4
	kindModelled  = 0
	kindStored    = 1
)

// Codec is the block codec "mix". It takes no options, and blocks of up to 16 MiB.
type Codec struct {
	// Done, once it is closed, makes work on a block end with [context.Canceled].
	// A block takes seconds. It may be nil.
	Done <-chan struct{}
}

// ID returns 12.
func (Codec) ID() codecs.ID { return 12 }

// Name returns "mix".
func (Codec) Name() string { return "mix" }

// Resolve refuses every option.
func (c Codec) Resolve(o codecs.Options) (codecs.Params, error) {
	return codecs.Params{Codec: c.ID()}, o.Only(c.Name())
}

// Encode compresses src.
func (c Codec) Encode(buf, src []byte, p codecs.Params) (codecs.Block, error) {
	switch {
	case p != codecs.Params{Codec: c.ID()}:
		return codecs.Block{}, fmt.Errorf("mix: %w: the parameters are not this codec's", codecs.ErrOption)
	case len(src) > maxBlock:
		return codecs.Block{}, fmt.Errorf("mix: %w: a block of %d bytes is more than %d", codecs.ErrOption, len(src), maxBlock)
	}
	filter := byte(filterNone)
	if isProgram(src) {
		converted, free := allocate(len(src))
		defer free()
		copy(converted, src)
		toPlaces(converted)
		src, filter = converted, filterX86
	}
	data, err := c.encode(append(buf[:0], filter), src, plan(src))
	return codecs.Block{Params: p, Data: data}, err
}

// encode appends the runs of block to dst.
func (c Codec) encode(dst, block []byte, runs []run) ([]byte, error) {
	m := newModel(block, mixer.Coder{Data: dst, At: len(dst)})
	defer m.free()
	at := 0
	for _, r := range runs {
		end := at + r.length
		m.Append(binary.LittleEndian.AppendUint32(nil, uint32(r.length-1)|bit(r.stored)<<24))
		if r.stored {
			m.Append(block[at:end])
			m.skip(at, end)
		} else {
			m.Start()
			if _, err := c.code(m, at, end); err != nil {
				return nil, err
			}
			m.Finish()
		}
		at = end
	}
	return m.Data[:m.At], nil
}

// code is [model.code], in steps between which it can be cancelled.
func (c Codec) code(m *model, at, end int) (int, error) {
	const step = 64 << 10
	for at < end && !m.RanOut() {
		select {
		case <-c.Done:
			return at, context.Canceled
		default:
			at = m.code(at, min(at+step, end))
		}
	}
	return at, nil
}

func corrupt(fault string) error { return fmt.Errorf("mix: %w: %s", codecs.ErrCorrupt, fault) }

// Decode fills dst.
func (c Codec) Decode(dst []byte, b codecs.Block) error {
	_, err := c.decode(dst, b)
	return err
}

// decode also returns how many bytes are right if the only fault is that the
// data is cut short.
func (c Codec) decode(dst []byte, b codecs.Block) (int, error) {
	switch {
	case b.Params != codecs.Params{Codec: c.ID()} || len(b.Table) != 0:
		return 0, corrupt("the block has parameters or a code table")
	case len(dst) > maxBlock:
		return 0, corrupt("the block is too long")
	case len(b.Data) == 0 || b.Data[0] > filterX86:
		return 0, corrupt("the filter is missing or unknown")
	}
	n, err := c.decodeRuns(dst, b.Data[1:])
	if b.Data[0] == filterX86 {
		toDistances(dst[:n])
		if n < len(dst) {
			n = max(n-3, 0) // they may be the start of a distance
		}
	}
	return n, err
}

func (c Codec) decodeRuns(dst, data []byte) (at int, err error) {
	const cutShort = "the data is cut short"
	m := newModel(dst, mixer.Coder{Decoding: true, Data: data})
	defer m.free()
	for at < len(dst) {
		if len(data)-m.At < runHeaderSize {
			return at, corrupt(cutShort)
		}
		header := binary.LittleEndian.Uint32(data[m.At:])
		m.At += runHeaderSize
		from, end := at, at+int(header%maxBlock)+1
		switch kind := header >> 24; {
		case end > len(dst):
			return at, corrupt("a run passes the end of the block")
		case kind == kindStored:
			at += copy(dst[from:end], data[m.At:])
			m.At += end - from
			m.skip(from, at)
		case kind == kindModelled:
			m.Start()
			if at, err = c.code(m, from, end); err != nil {
				return at, err
			} else if at == end && !m.Finish() {
				return at, corrupt("a run does not end with its last byte")
			}
		default:
			return at, corrupt("a run is of an unknown kind")
		}
		if at < end {
			return at, corrupt(cutShort)
		}
	}
	if m.At != len(data) {
		return at, corrupt("the data does not end with the last byte of the block")
	}
	return at, nil
}
