package sector

// A trace sums up where a scan has seen an archive's sectors. It is what tells
// archives that follow one another from stale sectors inside an archive.
type trace struct {
	count    int64   // different sectors
	sum      float64 // of their addresses
	first    mark
	last     mark
	highest  int64   // position
	perCopy  []int64 // sectors seen in each copy, repeats included
	finished bool    // the medium has moved on to the next archive
}

// A mark is a sector and where it was seen.
type mark struct{ position, address int64 }

// sectors returns the number of sectors in the archive, or the least possible
// number if its end is lost.
func (a *archive) sectors() int64 { return max(a.layout.total, a.highest+1) }

// complete reports whether as many sectors were seen as the data takes.
func (a *archive) complete() bool { return a.layout.length != 0 && a.count >= a.layout.data }

// seen returns the addresses from the first sector seen to the end of the last.
func (a *archive) seen() extent { return extent{a.first.address, a.last.address + a.id.size()} }

// implied returns the addresses that the whole archive would take, judging by
// the first and last sectors seen.
func (a *archive) implied() extent {
	return extent{a.startBy(a.first), a.last.address + max(a.layout.total-a.last.position, 1)*a.id.size()}
}

// startBy returns the address where the archive starts, judging by one sector.
func (a *archive) startBy(at mark) int64 { return at.address - at.position*a.id.size() }

// encloses reports whether the smaller b lies in the range of a, and a is solid.
func (a *archive) encloses(b *archive) bool {
	e := a.implied()
	return a.bytes() > b.bytes() && a.solid() && e.start <= b.middle() && b.middle() < e.end
}

// solid reports whether the archive is complete, most of its sectors were seen,
// and the first and last of them are as far apart as they should be.
func (a *archive) solid() bool {
	e := a.implied()
	return a.complete() && 2*a.count > a.layout.total && e.end-e.start == a.layout.total*a.id.size()
}

func (a *archive) bytes() int64 { return a.count * a.id.size() }

func (a *archive) middle() int64 { return int64(a.sum / float64(max(a.count, 1))) }

// over reports whether an address lies beyond a complete archive.
func (a *archive) over(address int64) bool {
	sectors := a.layout.total
	inOrder, roomForTwo := a.startBy(a.first) == a.startBy(a.last), a.m.scanner.end/a.id.size() > sectors
	if a.first.position <= sectors-a.layout.data && inOrder && roomForTwo {
		sectors -= a.first.position // the start is cut off
	}
	return a.complete() && address >= a.first.address+sectors*a.id.size()
}

// note records a sector that was not seen before. A stray one far behind the
// archive must not stretch it over the archives in between.
func (a *archive) note(at mark) {
	switch {
	case a.count == 0:
		a.first, a.last = at, at
	case at.position > a.highest || !a.complete() || at.address < a.first.address+a.layout.total*a.id.size():
		a.last = at
	}
	a.count, a.sum, a.highest = a.count+1, a.sum+float64(at.address), max(a.highest, at.position)
}

// noteAgain records a repeated sector. The last one may have been seen too early,
// in a misdirected write.
func (a *archive) noteAgain(at mark) {
	if at.position >= a.last.position && a.startBy(at) <= a.first.address {
		a.last = at
	}
}

// swallows reports whether b, which starts before a, is only stale sectors that
// have overwritten the start of a, or an archive stored in a's damaged start.
func (a *archive) swallows(b *archive) bool {
	if a.bytes() <= b.bytes() || b.complete() && a.startBy(a.last) == b.implied().end {
		return false
	}
	start := a.implied().start
	if b.solid() && start != b.implied().start && !a.m.expects(a) {
		return false // a may be pieces of one stale archive, in b and in later ones
	}
	return b.middle() >= a.first.address || start == b.first.address || a.m.expects(a) ||
		b.middle() >= start && !b.complete()
}

// covers reports whether b, which starts after a, is only stale sectors in the
// middle or at the end of a. end is the size of the input as far as it is known,
// and atSeam tells that another archive starts right where a should end.
func (a *archive) covers(b *archive, end int64, atSeam bool) bool {
	tail := a.implied().end
	return b.middle() < a.seen().end ||
		b.middle() < tail && (!b.complete() || b.seen().end <= tail && tail <= end || atSeam)
}
