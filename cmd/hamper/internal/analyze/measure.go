package analyze

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/hamper-archive/hamper/codecs"
)

const (
	blockSize    = 4 << 20 // as in an archive, by default
	sampleBlocks = 8
	traceLimit   = 4096
)

// A trial is one codec under one set of parameters, and what it has done so far.
type trial struct {
	codec    codecs.Codec
	params   codecs.Params
	flags    string // what sets a variant apart from the codec's defaults
	custom   bool   // the user's codec flags apply
	slow     bool   // it gives up much speed for size
	required bool   // the user asked for it, so its failure is the command's

	size, tables   int64
	encode, decode time.Duration
	refusal        error // the input is outside the codec's alphabet
}

// A survey is what one pass over the input finds, besides the trials' results.
type survey struct {
	counts   [256]uint64
	size     int64
	measured int64  // the bytes that went through the codecs
	head     []byte // the first traceLimit bytes

	encoded, decoded []byte // scratch
}

// scan reads all of r, a block at a time. If the expected size is more than
// sampleBlocks blocks, only that many, evenly spread, go through the codecs.
func (p *plan) scan(ctx context.Context, r io.Reader, expected int64) (*survey, error) {
	s := new(survey)
	blocks := max(expected/blockSize, sampleBlocks)
	buf := make([]byte, blockSize)
	for i := int64(0); ; i++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		n, err := fill(r, buf)
		if err != nil {
			return nil, err
		}
		block := buf[:n]
		if i == 0 {
			s.head = bytes.Clone(block[:min(n, traceLimit)])
		}
		for _, b := range block {
			s.counts[b]++
		}
		s.size += int64(n)
		if n > 0 && i*sampleBlocks%blocks < sampleBlocks {
			if err := s.measure(ctx, p.trials, block); err != nil {
				return nil, err
			}
		}
		if n < blockSize {
			return s, nil
		}
	}
}

// fill reads until buf is full or the input ends.
func fill(r io.Reader, buf []byte) (n int, err error) {
	for n < len(buf) && err == nil {
		var more int
		more, err = r.Read(buf[n:])
		n += more
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return n, err
}

func (s *survey) measure(ctx context.Context, trials []*trial, block []byte) error {
	if s.decoded == nil { // the first block is the largest
		s.encoded, s.decoded = make([]byte, 0, 2*len(block)), make([]byte, len(block))
	}
	for _, t := range trials {
		if err := ctx.Err(); err != nil {
			return err
		}
		if t.refusal != nil {
			continue
		}
		if err := s.try(t, block); errors.Is(err, codecs.ErrAlphabet) && !t.required {
			t.refusal = err
		} else if err != nil {
			return err
		}
	}
	s.measured += int64(len(block))
	return nil
}

func (s *survey) try(t *trial, block []byte) error {
	var b codecs.Block
	encode, err := s.clock(func() (err error) {
		b, err = t.codec.Encode(s.encoded, block, t.params)
		return err
	})
	if err != nil {
		return err
	}
	decoded := s.decoded[:len(block)]
	clear(decoded)
	decode, err := s.clock(func() error { return t.codec.Decode(decoded, b) })
	if err != nil {
		return err
	}
	if !bytes.Equal(decoded, block) {
		return fmt.Errorf("codec %s decoded other bytes than it encoded", t.codec.Name())
	}
	t.size += int64(len(b.Table) + len(b.Data))
	t.tables += int64(len(b.Table))
	t.encode += encode
	t.decode += decode
	return nil
}

// clock times work. On the first block, quick work is repeated and the best time
// counts, since a first call pays for tables and fresh memory.
func (s *survey) clock(work func() error) (best time.Duration, err error) {
	const attempts, budget = 3, 200 * time.Millisecond
	for i := range attempts {
		begin := time.Now()
		if err := work(); err != nil {
			return 0, err
		}
		if took := time.Since(begin); i == 0 || took < best {
			best = took
		}
		if s.measured > 0 || best > budget {
			break
		}
	}
	return best, nil
}
