// Package store is the codec that leaves bytes as they are.
package store

import (
	"fmt"

	"github.com/hamper-archive/hamper/codecs"
)

// Codec copies its input. It takes no options.
type Codec struct{}

// ID returns 0.
func (Codec) ID() codecs.ID { return 0 }

// Name returns "store".
func (Codec) Name() string { return "store" }

// Resolve refuses every option.
func (c Codec) Resolve(o codecs.Options) (codecs.Params, error) {
	return codecs.Params{Codec: c.ID()}, o.Only(c.Name())
}

// Encode returns a block whose data is src itself.
func (Codec) Encode(_, src []byte, p codecs.Params) (codecs.Block, error) {
	return codecs.Block{Params: p, Data: src}, nil
}

// Decode copies the block's data to dst.
func (c Codec) Decode(dst []byte, b codecs.Block) error {
	if b.Params != (codecs.Params{Codec: c.ID()}) || len(b.Table) != 0 {
		return fmt.Errorf("store: %w: the block has parameters or a code table", codecs.ErrCorrupt)
	}
	if len(b.Data) != len(dst) {
		return fmt.Errorf("store: %w: %d bytes where %d are expected", codecs.ErrCorrupt, len(b.Data), len(dst))
	}
	copy(dst, b.Data)
	return nil
}
