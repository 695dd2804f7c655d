package walk

import (
	"cmp"

	"github.com/hamper-archive/hamper/format"
)

// maxNameBytes bounds each list of names that a walk keeps.
const maxNameBytes = 128 << 20

// A Result is what a walk found out about the archive.
type Result struct {
	ID      format.ID
	Stop    int64    // where the archive ends
	Damaged bool     // some block is lost, if only a copy of the records
	Lost    []string // selected entries that are lost
	// Missing has the parts of each of them that were not delivered, in ascending
	// order. The last may have an unknown length.
	Missing [][]format.Extent
	Unnamed bool // entries may be lost that are not in Lost
	Locked  bool // there is a key block, and no key
	// Cause is the first read error or wrong decoding that cost a block.
	Cause error
	// Invalid says that the archive has blocks that decode wrongly, and no damage.
	Invalid bool
	Listed  int // the memory that lists of lost entries have taken so far
}

// note takes account of a loss. Its cause may be nil.
func (r *Result) note(cause error, invalid bool) {
	r.Invalid = invalid && (r.Invalid || !r.Damaged)
	r.Damaged, r.Cause = true, cmp.Or(r.Cause, cause)
}

// miss notes that the open entry lacks its bytes from start up to end, which may be
// [format.UnknownSize]. Once the lists are full, the last range grows instead.
func (w *walker) miss(start, end int64) {
	const size = 32 // of a range, with room to grow
	e := &w.entry
	if e.broken = true; !e.wanted || end == start {
		return
	}
	n := len(e.missing)
	if n > 0 && e.missing[n-1].Length == format.UnknownSize {
		return
	}
	if n == 0 || e.missing[n-1].Offset+e.missing[n-1].Length < start && w.Result.Listed <= maxNameBytes {
		e.missing, w.Result.Listed, n = append(e.missing, format.Extent{Offset: start}), w.Result.Listed+size, n+1
	}
	last := &e.missing[n-1]
	last.Length = max(end-last.Offset, format.UnknownSize)
}

// missPiece notes that the open entry lacks the piece of r.
func (w *walker) missPiece(r *format.Record) {
	if !r.Sparse {
		w.miss(r.Before, r.Before+r.Length)
	}
	for _, x := range r.Extents {
		w.miss(x.Offset, x.Offset+x.Length)
	}
}

// lose adds the entry that has ended to the lost.
func (w *walker) lose() {
	const overhead = 96
	if w.Result.Listed > maxNameBytes {
		w.Unnamed = true
		return
	}
	e := &w.entry
	w.Result.Listed += len(e.listed) + overhead
	if w.lost == nil {
		w.lost = map[string]bool{}
	}
	w.Lost, w.Missing, w.lost[e.listed] = append(w.Lost, e.listed), append(w.Missing, e.missing), true
}
