package heal

import (
	"bytes"
	"slices"
	"sync"
	"time"

	"github.com/hamper-archive/hamper/format/buffer"
	"github.com/hamper-archive/hamper/format/sector/internal/stripes"
)

// slowSector is the time to get one sector beyond which a medium is taken to be
// seeking, and is better read from end to end.
const slowSector = 100 * time.Microsecond

// A pass reads all the sectors of a group, and in each stripe that has enough of
// them, rebuilds the lost and recomputes the parity.
type pass struct {
	retrier
	worker *stripes.Worker
	group  stripes.Group
	span   *spanResult
	result *groupResult
	// turn is held for all work on a stripe but the arithmetic, which the worker's cores share.
	turn sync.Mutex
}

func (p *pass) run() error {
	if err := p.worker.SumData(p.group, p.loadTimed); err != nil {
		return err
	}
	return p.worker.EachParity(p.group, func(part stripes.Group) error {
		p.group = part
		if err := p.loadTimed(&p.worker.Batch); err != nil {
			return err
		}
		margins, mended := make([]int, part.Count), make([]bool, part.Count)
		err := p.worker.EachStripe(part, func(c *stripes.Core, i int) (err error) {
			p.turn.Lock()
			defer p.turn.Unlock()
			margins[i], mended[i], err = p.restore(c, i)
			return err
		})
		p.result.margins, p.result.mended = append(p.result.margins, margins...), append(p.result.mended, mended...)
		return err
	})
}

// loadTimed has a slow medium read the span from end to end, for the system's cache
// to serve the passes over narrow groups, whose sectors lie all over it.
func (p *pass) loadTimed(b *stripes.Batch) error {
	began := time.Now()
	err := p.loadPayloads(b)
	if p.span.groups > 2 && p.Await == nil && !stripes.IsWide(p.layout, p.group.Span) && time.Since(began) > slowSector*time.Duration(len(b.Positions)) {
		p.span.preload.Do(func() {
			for _, e := range p.layout.Extents(p.group.Span) {
				_ = p.Each(e, func([]byte) error { return nil }) // Errors show again when the sectors are needed.
			}
		})
	}
	return err
}

// restore finishes the ith stripe, whose data is summed and whose parity is in the batch. It
// returns the stripe's margin, and whether both codes were decoded together.
func (p *pass) restore(c *stripes.Core, i int) (margin int, mended bool, err error) {
	t, stored := &p.worker.Stripes[i], p.worker.Shards(p.group, i)
	margin = len(stored)
	for _, shard := range stored {
		t.Lost = append(t.Lost, shard == nil)
	}
	for _, lost := range t.Lost {
		if lost {
			margin--
		}
	}
	if margin < 0 && !p.result.presumed {
		n, mended, err := p.makeUp(c, i, -margin, stored)
		if margin += n; mended || err != nil {
			return n, mended, err
		}
	}
	if margin < 0 || len(stored) == 0 {
		return margin, false, nil
	}
	return p.rebuild(c, i, margin, stored)
}

// rebuild is restore for a stripe that has enough sectors. It keeps the lost and the wrong ones.
func (p *pass) rebuild(c *stripes.Core, i, margin int, stored [][]byte) (int, bool, error) {
	g := p.result
	p.turn.Unlock()
	data, spare, err := p.solve(c, &p.worker.Stripes[i], margin, stored)
	if p.turn.Lock(); err != nil {
		return margin, false, err
	}
	if g.doubted && !slices.EqualFunc(stored, spare, func(a, b []byte) bool { return a == nil || bytes.Equal(a, b) }) {
		if margin, err := p.newMending(i).mend(attempt{stale: true}); margin >= 0 || err != nil {
			return margin, true, err
		}
		// Some sector of the stripe is stale, though nothing tells which.
		p.note(&p.refuted, p.group.Position(i, 0, true), &p.counts.SectorsStale)
	}
	wrong := make([][]byte, len(spare))
	for k, shard := range stored {
		if shard == nil {
			continue
		}
		if !bytes.Equal(shard, spare[k]) {
			wrong[k] = spare[k]
			g.wrong++
		}
		spare[k] = nil
	}
	p.keep(i, data, spare, true)
	p.keep(i, nil, wrong, false)
	return margin, false, nil
}

// solve returns a stripe's lost data, with nil for the rest, and all its parity. Both are in the core's memory.
func (p *pass) solve(c *stripes.Core, t *stripes.Stripe, margin int, stored [][]byte) (data, parity [][]byte, err error) {
	c.Spare = buffer.Resize(c.Spare, (2*len(stored)-margin)*int(p.Payload()))
	data, spare := make([][]byte, len(t.Lost)-len(stored)), slices.Collect(slices.Chunk(c.Spare, int(p.Payload())))
	for k := range data {
		if t.Lost[k] {
			data[k], spare = spare[0], spare[1:]
		}
	}
	if err := c.Solve(&t.Sum, data, stored, t.Lost); err != nil {
		return nil, nil, err
	}
	c.Add(&t.Sum, 0, data)
	c.Parity(&t.Sum, spare[:len(stored)])
	return data, spare[:len(stored)], nil
}

// keep is [spanResult.keep] for the ith stripe in hand.
func (p *pass) keep(i int, data, parity [][]byte, rebuilt bool) {
	p.span.keep(p.result, p.group.First+int64(i), data, parity, rebuilt)
}

// regain asks again for the lost sectors of the ith stripe, which has so many of
// data, until it has as many more as it lacks. It keeps them, since the next read may fail.
func (p *pass) regain(c *stripes.Core, i, lacking, data int, stored [][]byte) (gained int, err error) {
	t, shards, sector := &p.worker.Stripes[i], make([][]byte, len(p.worker.Stripes[i].Lost)), make([]byte, p.Size())
	p.fruitless = 0
	for range p.Retries {
		for k := 0; k < len(t.Lost) && gained < lacking && err == nil; k++ {
			if !t.Lost[k] {
				continue
			}
			place := k
			if k >= data {
				place -= data
			}
			position, ok := p.group.Position(i, int64(place), k >= data), false
			if ok, err = p.retry(sector, position); ok {
				if shards[k], t.Lost[k] = bytes.Clone(p.Body(sector)), false; k >= data {
					stored[place] = shards[k]
				}
				gained++
			}
		}
	}
	if p.keep(i, shards[:data], shards[data:], false); len(stored) > 0 {
		c.Add(&t.Sum, 0, shards[:data])
	}
	return gained, err
}
