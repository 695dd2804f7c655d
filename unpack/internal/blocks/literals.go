package blocks

import (
	"context"
	"errors"
	"fmt"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/mix"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
)

// A slow block takes up to 114 MiB while it is decoded, most of it for the codec's
// model. So they have a bound of their own, which keeps a process under 1 GB, and
// each takes a fixed share of a pipeline's budget.
const (
	slowBlocks = 6
	slowCost   = budget / (slowBlocks + 2)
)

var slowTurns = make(chan struct{}, slowBlocks)

// Slow reports whether the block takes hundreds of times longer to decode than to read.
func (b *Block) Slow() bool { return b.LiteralParams().Codec == mix.Codec{}.ID() }

// takeTurn waits until the block may be decoded, and returns what ends that.
func (b *Block) takeTurn() (done func()) {
	if !b.Slow() {
		return func() {}
	}
	slowTurns <- struct{}{}
	return func() { <-slowTurns }
}

// split returns the block's references, if any, and what its codec decodes.
func (b *Block) split(encoded codecs.Block) (format.References, codecs.Block, error) {
	if !b.Deduplicated() {
		return nil, encoded, nil
	}
	return format.ParseReferences(b.Header, encoded)
}

// decodeLiterals sets Raw and, if that is right, References.
func (b *Block) decodeLiterals(encoded codecs.Block) error {
	codec, err := registry.ByID(b.LiteralParams().Codec)
	if err != nil {
		return fmt.Errorf("%w: %v block at offset %d: %w: id %d", format.ErrUnsupported, b.Kind, b.Offset, codecs.ErrUnknown, b.Params.Codec)
	}
	references, literals, err := b.split(encoded)
	if err != nil {
		return err
	}
	if b.Slow() {
		codec = mix.Codec{Done: b.cancelled}
	}
	defer b.takeTurn()()
	b.Raw = b.pool.get(references.Literals(b.RawLength))
	if err := codec.Decode(b.Raw, literals); errors.Is(err, context.Canceled) {
		return err
	} else if err != nil {
		return fmt.Errorf("%w: %v block at offset %d: %w", format.ErrCorrupt, b.Kind, b.Offset, err)
	}
	if err = b.CheckLiterals(encoded.Table, b.Raw); err == nil {
		b.References = references
	}
	return err
}

// literalsStored reports whether the block's data is its literals themselves.
func (b *Block) literalsStored() bool { return b.LiteralParams() == codecs.Params{} }

// salvageLiterals turns the parts of the body that are in Saved, the first of which
// has all of the code table, into References and parts of Raw.
func (b *Block) salvageLiterals() {
	body := b.Saved
	b.Saved = nil
	references, start, err := b.split(codecs.Block{Params: b.Params, Table: b.body[:b.TableLength:b.TableLength], Data: b.body[b.TableLength:body[0].End]})
	if err != nil {
		return
	}
	b.References = references
	b.Raw = b.pool.get(b.Literals())
	if !b.literalsStored() {
		defer b.takeTurn()()
		b.Saved = extend(nil, 0, registry.DecodeStart(b.Raw, start))
	} else if len(b.Raw) == b.StoredLength {
		copy(b.Raw, b.body[b.TableLength:])
		for _, r := range body {
			b.Saved = extend(b.Saved, max(r.Start-b.TableLength, 0), r.End-b.TableLength)
		}
	}
}
