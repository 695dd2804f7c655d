// Package deflate is the codec of gzip and zip: one raw DEFLATE stream
// (RFC 1951) a block.
package deflate

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/level"
)

// Codec is DEFLATE. Its one option is the level, 6 by default.
type Codec struct{}

type encoder struct {
	out   bytes.Buffer
	flate *flate.Writer
}

type decoder struct {
	in    bytes.Reader
	flate io.Reader
}

var (
	encoders [level.Max + 1]sync.Pool
	decoders sync.Pool
)

// ID returns 2.
func (Codec) ID() codecs.ID { return 2 }

// Name returns "deflate".
func (Codec) Name() string { return "deflate" }

// Resolve accepts a level and nothing else.
func (c Codec) Resolve(o codecs.Options) (codecs.Params, error) { return level.Resolve(c, o, 6) }

// Encode compresses src into one stream.
func (c Codec) Encode(buf, src []byte, p codecs.Params) (codecs.Block, error) {
	if err := level.CheckParams(c, p); err != nil {
		return codecs.Block{}, err
	}
	e, ok := encoders[p.Level].Get().(*encoder)
	if ok {
		e.flate.Reset(&e.out)
	} else {
		e = new(encoder)
		var err error
		if e.flate, err = flate.NewWriter(&e.out, int(p.Level)); err != nil {
			return codecs.Block{}, fmt.Errorf("deflate: %w", err)
		}
	}
	e.out = *bytes.NewBuffer(buf[:0])
	_, err := e.flate.Write(src)
	if err = errors.Join(err, e.flate.Close()); err != nil {
		return codecs.Block{}, fmt.Errorf("deflate: %w", err)
	}
	data := e.out.Bytes()
	e.out = bytes.Buffer{}
	encoders[p.Level].Put(e)
	return codecs.Block{Params: p, Data: data}, nil
}

// Decode expands exactly one stream into dst.
func (c Codec) Decode(dst []byte, b codecs.Block) error {
	if err := level.CheckBlock(c, b); err != nil {
		return err
	}
	d, ok := decoders.Get().(*decoder)
	if !ok {
		d = new(decoder)
		d.flate = flate.NewReader(&d.in)
	}
	defer decoders.Put(d)
	if err := d.decode(dst, b.Data); err != nil {
		// Only the text is kept: an io.EOF in the chain would pass for a clean end.
		return fmt.Errorf("deflate: %w: %s", codecs.ErrCorrupt, err.Error())
	}
	return nil
}

func (d *decoder) decode(dst, data []byte) error {
	d.in.Reset(data)
	defer d.in.Reset(nil)
	if err := d.flate.(flate.Resetter).Reset(&d.in, nil); err != nil {
		return err
	}
	if n, err := io.ReadFull(d.flate, dst); err != nil {
		return fmt.Errorf("after %d of %d bytes: %w", n, len(dst), err)
	}
	var extra [1]byte
	switch n, err := d.flate.Read(extra[:]); {
	case n > 0:
		return fmt.Errorf("more than the %d bytes expected", len(dst))
	case !errors.Is(err, io.EOF):
		return fmt.Errorf("no end of stream: %w", err)
	case d.in.Len() > 0:
		return fmt.Errorf("%d bytes after the end of the stream", d.in.Len())
	}
	return nil
}
