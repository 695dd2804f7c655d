package sector

import (
	"bytes"
	"context"
	"iter"
	"math"
	"time"
)

// An archive is what is known of one protected archive in a medium.
type archive struct {
	m      *Medium
	id     identity
	sealer sealer

	// The medium's lock guards the rest.
	layout layout
	// presumed means that nothing has been scanned: each sector is taken to be
	// at home until it fails to be, which puts it in gone.
	presumed bool
	gone     set
	atlas    atlas
	mended   set   // the sectors counted in healing as corrected
	rebuilt  set   // and as rebuilt
	origin   int64 // the address where the archive should start
	floor    int64 // on a pipe, the positions below are done with
	healing  Healing
	trace
}

func (m *Medium) newArchive(id identity) *archive {
	return &archive{
		m: m, id: id, sealer: newSealer(id.shape), layout: newLayout(id.geometry, 0),
		atlas: atlas{lanes: id.unit(), size: id.size()},
	}
}

// view returns the layout as far as it is known, and whether it is presumed.
func (a *archive) view() (l layout, presumed bool) {
	a.m.mu.RLock()
	defer a.m.mu.RUnlock()
	return a.layout, a.presumed
}

// home returns the address where a sector belongs, or -1 if its volume is
// missing or too short.
func (a *archive) home(position int64) int64 {
	if a.m.numbered == nil {
		return a.origin + position*a.id.size()
	}
	volume, offset := a.id.place(position)
	i, ok := a.m.numbered[volume+1]
	if !ok || offset+a.id.size() > a.m.disk.volumes[i].Size {
		return -1
	}
	return a.m.disk.starts[i] + offset
}

// locate needs the lock.
func (a *archive) locate(position int64) (int64, bool) {
	if a.presumed {
		return a.home(position), position < a.layout.total && !a.gone.has(position)
	}
	return a.atlas.find(position)
}

func (a *archive) located(position int64) bool {
	a.m.mu.RLock()
	defer a.m.mu.RUnlock()
	_, ok := a.locate(position)
	return ok
}

// load reads and mends the sectors of a batch, neighbours with one call.
func (a *archive) load(b *batch) error {
	if err := context.Cause(a.m.ctx); err != nil {
		return err
	}
	b.addresses, b.waited, b.suspect = b.addresses[:0], 0, false
	a.m.mu.RLock()
	l := a.layout
	for i, position := range b.positions {
		address, ok := a.locate(position)
		switch b.states[i] = restored; {
		case !ok:
			b.states[i], address = lost, math.MinInt64
		case address == a.home(position):
			b.states[i] = intact
		}
		b.addresses = append(b.addresses, address)
	}
	a.m.mu.RUnlock()

	return runs(b.addresses, l.size(), func(first, end int) error {
		if b.states[first] == lost {
			return nil
		}
		run := b.sectors(first, end)
		began := time.Now()
		n, _, err := a.m.in.read(run, b.addresses[first])
		b.waited += time.Since(began)
		if err != nil {
			return err
		}
		clear(run[n:])
		for i := first; i < end; i++ {
			a.check(b, i, &l)
		}
		return nil
	})
}

// each calls visit for the readable sectors in e, in order.
func (a *archive) each(e extent, visit func(sector []byte) error) error {
	var b batch
	for e.start < e.end {
		a.m.mu.Lock()
		next, ok := a.atlas.next(e.start)
		if !a.presumed {
			e.start = next
		}
		ok = ok || a.presumed
		a.m.mu.Unlock()
		if !ok {
			break
		}
		for b.positions = b.positions[:0]; e.start < e.end && len(b.positions) < 64; e.start++ {
			b.positions = append(b.positions, e.start)
		}
		b.fit(a.id.size())
		if err := a.load(&b); err != nil {
			return err
		}
		for i, state := range b.states {
			if state == lost {
				continue
			}
			if err := visit(b.sector(i)); err != nil {
				return err
			}
		}
	}
	return nil
}

// check mends a sector that was read, and makes sure that it is the right one.
func (a *archive) check(b *batch, i int, l *layout) {
	bits, ok := a.sealer.mend(b.sector(i), searchTrials)
	if ok {
		h, err := parseHeader(b.sector(i))
		ok = err == nil && h.identity == a.id && h.position == b.positions[i] && l.admits(h)
		b.suspect = b.suspect || !ok
	} else {
		b.suspect = b.suspect || bytes.Contains(b.sector(i)[1:], []byte(magic))
	}
	if ok && bits == 0 {
		return
	}
	a.m.mu.Lock()
	defer a.m.mu.Unlock()
	if ok {
		b.states[i] = restored
		a.noteMended(b.positions[i], bits)
		return
	}
	b.states[i] = lost
	// A scan may have found the sector elsewhere in the meantime.
	if address, ok := a.locate(b.positions[i]); !ok || address != b.addresses[i] {
		return
	}
	if a.presumed {
		a.gone.add(b.positions[i])
	} else {
		a.atlas.remove(b.positions[i])
		a.count--
	}
}

// noteMended needs the lock.
func (a *archive) noteMended(position int64, bits int) {
	if bits > 0 && a.mended.add(position) {
		a.healing.BitsCorrected += int64(bits)
		a.healing.SectorsCorrected++
	}
}

// present counts the sectors in e that are not known to be lost. It needs the
// lock for writing.
func (a *archive) present(e extent) int64 {
	if a.presumed {
		return e.end - e.start - a.gone.count(e)
	}
	return a.atlas.count(e)
}

// away yields the positions and addresses of the sectors in e that were found
// away from home. It needs the lock for writing.
func (a *archive) away(e extent) iter.Seq2[int64, int64] {
	return func(yield func(int64, int64) bool) {
		for position := range a.atlas.within(e) {
			if address, _ := a.atlas.find(position); address != a.home(position) && !yield(position, address) {
				return
			}
		}
	}
}

// healed sums up the damage met so far. It needs the lock for writing.
func (a *archive) healed() Healing {
	h, all := a.healing, extent{0, maxSectors}
	if a.presumed {
		h.SectorsLost = a.gone.count(all)
	} else if a.m.scanned || a.finished {
		h.SectorsLost = max(a.sectors()-a.count, 0)
	}
	if !a.m.gathering {
		for range a.away(all) {
			h.SectorsMoved++
		}
	}
	return h
}
