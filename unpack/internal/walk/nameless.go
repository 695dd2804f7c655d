package walk

import (
	"errors"
	"fmt"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/content"
)

// Damage may take a data block's records both from its entries block and from the index.
// This file delivers what is left of such content, as broken files with made-up names.

// maxNamelessHoles bounds the list of what one such file lacks.
const maxNamelessHoles = 1024

// deliverNameless delivers the content up to a position that no record has told of.
// A file ends at a hole that is longer than any block, or when it has too many.
func (w *walker) deliverNameless(end int64) error {
	if !w.Nameless || w.content == nil {
		return nil
	}
	var p *Piece // the latest of the open file
	var start, saved int64
	var unproven bool
	finish := func() error {
		if p == nil {
			return nil
		}
		last := Piece{Record: p.Record, Last: true, Broken: true, Nameless: true, Missing: p.Missing, Unproven: unproven}
		last.Size, last.Before, last.Length, p = saved-start, saved-start, 0, nil
		return w.Piece(&last)
	}
	for at := w.position; at < end; {
		span, err := w.content.Span(at, end-at)
		hole, lost := errors.AsType[*content.HoleError](err)
		if lost {
			span, err = w.guess(at, hole.End-hole.Start)
		}
		if err != nil {
			return err
		}
		if span.Data != nil {
			if p == nil {
				name := fmt.Sprintf("nameless-%v-%d", w.ID, at)
				p, start, saved, unproven = &Piece{First: true, Broken: true, Nameless: true}, at, at, false
				p.Entry = format.Entry{Name: name, Mode: 0o600, Size: format.UnknownSize, ModTime: time.Now()}
			}
			if at > saved {
				p.Missing = append(p.Missing, format.Extent{Offset: saved - start, Length: at - saved})
			}
			p.Before, p.Length, p.Data, p.Block, unproven = at-start, span.Length, span.Data, span.Holder, unproven || lost
			err = w.Piece(p)
			p.First, saved = false, at+span.Length
		}
		if at += span.Length; err == nil && p != nil && (at-saved > format.MaxBlockSize || len(p.Missing) == maxNamelessHoles) {
			err = finish()
		}
		if err != nil {
			return err
		}
	}
	return finish()
}
