package registry

import (
	"cmp"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/level"
	"github.com/hamper-archive/hamper/codecs/mix"
	"github.com/hamper-archive/hamper/codecs/store"
	"github.com/hamper-archive/hamper/codecs/zstd"
)

const best = "best"

// An Encoder compresses blocks under one set of options. It is safe for
// concurrent use, and its output depends on nothing but options and input.
type Encoder struct {
	candidates []candidate // none if every block is stored
	// narrow is set if some bytes are outside the alphabet. Then even noise
	// must go to the codec, to be refused.
	narrow bool
}

type candidate struct {
	codec  codecs.Codec
	params codecs.Params
}

// NewEncoder checks o and returns an encoder for it. Errors wrap
// [codecs.ErrOption].
//
// The codec "best" tries the codecs of the first release, which are all but mix,
// on each block and keeps the smallest result. It takes only a level, and without
// one tries the highest as well as each codec's default.
func NewEncoder(o codecs.Options) (*Encoder, error) {
	if o.Codec == best {
		return newBest(o)
	}
	c, err := ByName(cmp.Or(o.Codec, zstd.Codec{}.Name()))
	if err != nil {
		return nil, err
	}
	p, err := c.Resolve(o)
	if err != nil {
		return nil, err
	}
	e := &Encoder{narrow: p.Alphabet.Size > 0 && p.Alphabet.Size < 256}
	e.add(c, p)
	return e, nil
}

func newBest(o codecs.Options) (*Encoder, error) {
	if err := o.Only(best, "level"); err != nil {
		return nil, err
	}
	e := new(Encoder)
	for _, c := range list {
		if c == (mix.Codec{}) {
			continue
		}
		p, err := c.Resolve(codecs.Options{})
		if err != nil {
			return nil, err
		}
		hasLevels := p.Level != 0
		if !hasLevels || o.Level == 0 {
			e.add(c, p)
		}
		if hasLevels {
			if p, err = c.Resolve(codecs.Options{Level: cmp.Or(o.Level, level.Max)}); err != nil {
				return nil, err
			}
			e.add(c, p)
		}
	}
	return e, nil
}

func (e *Encoder) add(c codecs.Codec, p codecs.Params) {
	if next := (candidate{c, p}); c != (store.Codec{}) && !slices.Contains(e.candidates, next) {
		e.candidates = append(e.candidates, next)
	}
}

// Until returns the same encoder, except that a codec which takes seconds for a
// block gives up with [context.Canceled] when done is closed.
func (e *Encoder) Until(done <-chan struct{}) *Encoder {
	until := &Encoder{slices.Clone(e.candidates), e.narrow}
	for i, c := range until.candidates {
		if c.codec == (mix.Codec{}) {
			until.candidates[i].codec = mix.Codec{Done: done}
		}
	}
	return until
}

// Encode compresses src, using the capacity of buf if it can. A block that
// would shrink by less than 2% is stored, so that damage to one part of it spares
// the others: its Data is then src itself.
func (e *Encoder) Encode(buf, src []byte) (codecs.Block, error) {
	smallest := codecs.Block{Params: codecs.Params{Codec: store.Codec{}.ID()}, Data: src}
	if len(e.candidates) == 0 || len(src) == 0 || !e.narrow && isNoise(src) {
		return smallest, nil
	}
	var spare []byte // buf and spare take turns to hold the smallest so far
	for _, c := range e.candidates {
		b, err := c.codec.Encode(buf, src, c.params)
		if err != nil {
			return codecs.Block{}, err
		}
		if size := len(b.Table) + len(b.Data); size < len(smallest.Table)+len(smallest.Data) && size <= len(src)-(len(src)+49)/50 {
			smallest = b
			buf, spare = spare, buf
		}
		if buf == nil && len(e.candidates) > 1 {
			buf = make([]byte, 0, len(src))
		}
	}
	return smallest, nil
}
