package sector

// releaseStep is how many bytes of sectors a pipe lets go of at a time, at least.
const releaseStep = 4 << 20

// await reads on in a pipe until a data sector has come, or it and its parity
// are overdue. It returns the layout as known by then.
func (a *archive) await(index int64) (layout, error) {
	if a.m.tape == nil {
		l, _ := a.view()
		return l, nil
	}
	a.m.mu.Lock()
	defer a.m.mu.Unlock()
	err := a.m.scanWhile(func() bool {
		l := &a.layout
		if a.atlas.has(l.position(index)) || l.length != 0 && index >= l.data {
			return false
		}
		s := l.spanOf(index)
		due := s.at + s.paritySectors()
		if s.parity == 0 {
			due = l.position(index)
		}
		// The slack allows for inserted bytes. The volumes of a spread archive
		// may come one after the other, so nothing of it is ever overdue.
		slack := max(lookAhead, l.span*l.size()/8)
		return l.spread != 0 || (a.m.scanner.at-a.first.address-slack)/l.size() < due
	})
	return a.layout, err
}

// release forgets the spans that end before an offset of the stream.
func (a *archive) release(off int64) {
	a.m.mu.Lock()
	defer a.m.mu.Unlock()
	l := &a.layout
	index := min(max(off, 0), maxLength) / l.payload()
	if l.full.parity != 0 {
		// The span before may yet turn out to have absorbed this one.
		index = max(index/l.span-1, 0) * l.span
	}
	a.drop(min(l.position(index), a.highest))
}

// drop lets a pipe forget the sectors before a position. It needs the lock.
func (a *archive) drop(position int64) {
	position -= position % leaf
	if a.m.tape == nil || (position-a.floor)*a.id.size() < releaseStep {
		return
	}
	for range a.away(extent{a.floor, position}) {
		a.healing.SectorsMoved++
	}
	a.atlas.forget(position)
	a.mended.forget(position)
	a.rebuilt.forget(position)
	a.floor = position
	keep := a.seen().end
	for p := range a.atlas.within(extent{position, maxSectors}) {
		address, _ := a.atlas.find(p)
		keep = min(keep, address)
	}
	a.m.discard(keep)
}
