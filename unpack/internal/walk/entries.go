package walk

import (
	"errors"
	"fmt"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/content"
)

// progress is what is known of the entry whose last record is still to come.
type progress struct {
	open       bool
	latest     format.Record
	end        int64 // in the file, of the latest piece
	wanted     bool
	name, link string // as delivered
	listed     string // as listed if lost
	delivered  bool
	broken     bool
	missing    []format.Extent
}

// record takes the next record, from whichever table, and may change it. What
// has been dealt with before is ignored.
func (w *walker) record(r *format.Record) error {
	e := &w.entry
	if r.Number < w.next {
		return nil
	}
	if done := e.latest.Before + e.latest.Length - r.Before; e.open && r.Number == w.next && done > 0 {
		if done > r.Length || done == r.Length && r.Continuing {
			return nil
		}
		cut(r, done)
	}
	if r.Number > w.next {
		if err := w.breakOff(); err != nil {
			return err
		}
		w.Unnamed = w.Unnamed || r.Number > w.next
		w.next = r.Number
	}
	if w.reachBack(r); !e.open {
		if err := w.deliverNameless(r.Position); err != nil {
			return err
		}
		w.begin(r)
	} else if err := w.follow(r); err != nil {
		return err
	}
	if r.Length == 0 || r.Withdrawn || !e.wanted || w.Contents == blocks.Skip {
		return w.deliver(r, content.Span{}, false)
	}
	return w.deliverContent(r)
}

// reachBack makes r stand in for the lost records of its entry that came just before
// it. Unless the entry is sparse, they told nothing that r does not.
func (w *walker) reachBack(r *format.Record) {
	lost := r.Before
	if e := &w.entry; e.open {
		lost -= e.latest.Before + e.latest.Length
	}
	if !r.Sparse && lost > 0 && r.Position-lost >= w.position {
		r.Position, r.Before, r.Length = r.Position-lost, r.Before-lost, r.Length+lost
	}
}

// start returns where in its file the piece of r begins.
func start(r *format.Record) int64 {
	if !r.Sparse {
		return r.Before
	} else if len(r.Extents) == 0 {
		return r.Size
	}
	return r.Extents[0].Offset
}

// deliverContent delivers the piece of r, cut wherever a block or a hole ends.
func (w *walker) deliverContent(r *format.Record) error {
	for {
		span, err := w.content.Span(r.Position, r.Length)
		hole, lost := errors.AsType[*content.HoleError](err)
		if lost {
			w.note(hole.Err, hole.Invalid || w.forged)
			span, err = w.guess(r.Position, hole.End-hole.Start)
		}
		if err != nil {
			return err
		}
		piece := r
		if span.Length < r.Length {
			w.head = cut(r, span.Length)
			piece = &w.head
		}
		if lost {
			w.missPiece(piece)
		}
		if err := w.deliver(piece, span, lost); err != nil || piece == r {
			return err
		}
	}
}

func (w *walker) begin(r *format.Record) {
	e := &w.entry
	*e = progress{open: true, name: r.Name, link: r.Link, listed: r.Name, wanted: !r.Withdrawn && !w.withdrawn[r.Number]}
	target := r.Link
	if w.Pick != nil && e.wanted {
		if e.name, e.wanted = w.Pick(r.Name); w.Contents == blocks.Decode {
			target = w.relink(r)
		}
	}
	if r.Type == format.TypeHardLink && w.lost[target] {
		w.miss(0, format.UnknownSize)
	} else if r.Continued() {
		w.miss(0, start(r))
	}
	delete(w.lost, r.Name)
}

// follow checks that r goes on with the entry.
func (w *walker) follow(r *format.Record) error {
	e := &w.entry
	old := &e.latest
	resized := min(old.Size, r.Size) != format.UnknownSize && r.Size != old.Size && !r.Withdrawn
	if resized || r.Name != old.Name || r.Type != old.Type || r.Sparse != old.Sparse || r.Position-r.Before != old.Position-old.Before ||
		len(r.Extents) > 0 && r.Extents[0].Offset < e.end {
		return fmt.Errorf("%w: the records of entry %.200q contradict each other", format.ErrCorrupt, old.Name)
	}
	if r.Before > old.Before+old.Length {
		w.miss(e.end, start(r))
	}
	return nil
}

// breakOff ends the open entry, if any, whose remaining records are lost.
func (w *walker) breakOff() error {
	e := &w.entry
	if !e.open {
		return nil
	}
	r := e.latest
	if r.Size > e.end {
		w.miss(e.end, r.Size)
	} else {
		w.miss(e.end, format.UnknownSize)
	}
	r.Position, r.Before = r.Position+r.Length, r.Before+r.Length
	r.Length, r.Extents, r.Continuing = 0, nil, false
	return w.deliver(&r, content.Span{}, false)
}

func (w *walker) deliver(r *format.Record, span content.Span, lost bool) error {
	e := &w.entry
	e.latest, e.end = *r, r.Before+r.Length
	if n := len(r.Extents); n > 0 {
		e.end = r.Extents[n-1].Offset + r.Extents[n-1].Length
	}
	w.position = max(w.position, r.Position+r.Length)
	if !r.Continuing {
		e.open = false
		w.next++
		if e.wanted && e.broken && !r.Withdrawn {
			w.lose()
		}
	}
	if !e.wanted || w.Piece == nil {
		return nil
	}
	p := &w.piece
	*p = Piece{Record: *r, First: !e.delivered, Last: !r.Continuing, Broken: e.broken, Missing: e.missing, Gap: w.Unnamed, Cause: w.Cause, Invalid: w.Invalid}
	p.Name, p.Link, e.delivered = e.name, e.link, true
	p.Data, p.Block, p.Unproven = span.Data, span.Holder, lost && span.Data != nil
	return w.Piece(p)
}

// cut removes the first n bytes from the piece of r, and returns them as a
// record of their own, which continues. It may change r's extents.
func cut(r *format.Record, n int64) format.Record {
	head := *r
	head.Length, head.Continuing, head.Withdrawn, head.Extents = n, true, false, nil
	if r.Withdrawn && !r.Sparse { // its size is not the one that was announced
		head.Size = format.UnknownSize
	}
	r.Position, r.Before, r.Length = r.Position+n, r.Before+n, r.Length-n
	for r.Sparse && n > 0 {
		x := &r.Extents[0]
		part := min(n, x.Length)
		head.Extents = append(head.Extents, format.Extent{Offset: x.Offset, Length: part})
		x.Offset, x.Length, n = x.Offset+part, x.Length-part, n-part
		if x.Length == 0 {
			r.Extents = r.Extents[1:]
		}
	}
	return head
}
