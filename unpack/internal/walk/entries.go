package walk

import (
	"errors"
	"fmt"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/content"
)

// maxNameBytes bounds each list of names that a walk keeps.
const maxNameBytes = 128 << 20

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
	if !e.open {
		w.begin(r)
	} else if err := e.follow(r); err != nil {
		return err
	}
	if r.Length == 0 || r.Withdrawn || !e.wanted || w.Contents == blocks.Skip {
		return w.deliver(r, content.Span{})
	}
	return w.deliverContent(r)
}

// deliverContent delivers the piece of r, cut wherever a block or a hole ends.
func (w *walker) deliverContent(r *format.Record) error {
	for {
		span, err := w.content.Span(r.Position, r.Length)
		if hole, ok := errors.AsType[*content.HoleError](err); ok {
			w.note(hole.Err, hole.Invalid)
			w.entry.broken, span.Length = true, hole.End-hole.Start
		} else if err != nil {
			return err
		}
		if span.Length == r.Length {
			return w.deliver(r, span)
		}
		head := cut(r, span.Length)
		if err := w.deliver(&head, span); err != nil {
			return err
		}
	}
}

func (w *walker) begin(r *format.Record) {
	e := &w.entry
	*e = progress{open: true, name: r.Name, link: r.Link, listed: r.Name, wanted: !r.Withdrawn && !w.withdrawn[r.Number]}
	e.broken = r.Continued() && (w.Contents != blocks.Skip || r.Sparse)
	target := r.Link
	if w.Pick != nil && e.wanted {
		if e.name, e.wanted = w.Pick(r.Name); w.Contents == blocks.Decode {
			target = w.relink(r)
		}
	}
	if r.Type == format.TypeHardLink && w.lost[target] {
		e.broken = true
	}
	delete(w.lost, r.Name)
}

// follow checks that r goes on with the entry.
func (e *progress) follow(r *format.Record) error {
	old := &e.latest
	resized := min(old.Size, r.Size) != format.UnknownSize && r.Size != old.Size && !r.Withdrawn
	if resized || r.Name != old.Name || r.Type != old.Type || r.Sparse != old.Sparse || r.Position-r.Before != old.Position-old.Before ||
		len(r.Extents) > 0 && r.Extents[0].Offset < e.end {
		return fmt.Errorf("%w: the records of entry %.200q contradict each other", format.ErrCorrupt, old.Name)
	}
	if r.Before > old.Before+old.Length {
		e.broken = true
	}
	return nil
}

// breakOff ends the open entry, if any, whose remaining records are lost.
func (w *walker) breakOff() error {
	e := &w.entry
	if !e.open {
		return nil
	}
	e.broken = true
	r := e.latest
	r.Position, r.Before = r.Position+r.Length, r.Before+r.Length
	r.Length, r.Extents, r.Continuing = 0, nil, false
	return w.deliver(&r, content.Span{})
}

func (w *walker) deliver(r *format.Record, span content.Span) error {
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
			w.lose(e.listed)
		}
	}
	if !e.wanted || w.Piece == nil {
		return nil
	}
	p := &w.piece
	*p = Piece{Record: *r, First: !e.delivered, Last: !r.Continuing, Broken: e.broken, Gap: w.Unnamed, Cause: w.Cause, Invalid: w.Invalid}
	p.Name, p.Link, e.delivered = e.name, e.link, true
	p.Data, p.Block = span.Data, span.Holder
	return w.Piece(p)
}

func (w *walker) lose(name string) {
	const overhead = 64
	if w.Result.Listed > maxNameBytes {
		w.Unnamed = true
		return
	}
	w.Result.Listed += len(name) + overhead
	if w.lost == nil {
		w.lost = map[string]bool{}
	}
	w.Lost, w.lost[name] = append(w.Lost, name), true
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
