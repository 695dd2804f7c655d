package walk

import (
	"math"

	"github.com/hamper-archive/hamper/format"
)

// An adoption lets the first selected hard link to an unselected entry take
// over that entry, and the further links point to the first.
type adoption struct {
	target int64  // the entry's number; negative while it is not known
	link   int64  // the first link's number
	name   string // the first link's name
	until  int64  // the number of the next entry with the target's name
}

// adoptions are listed by the target's name.
type adoptions map[string]*adoption

// of returns the adoption whose target is r's entry, or nil.
func (all adoptions) of(r *format.Record) *adoption {
	if a := all[r.Name]; a != nil && a.target == r.Number {
		return a
	}
	return nil
}

// A List goes through all the records anew, picked or not, and gives fn the last
// piece of each member. It reports whether none is lost.
type List func(fn func(*Piece)) (whole bool, err error)

func (w *walker) list(fn func(*Piece)) (whole bool, err error) {
	r, err := Walk(w.ctx, w.stream, Options{Indexed: true, Threads: w.Threads, Piece: func(p *Piece) error {
		if p.Last && !p.Withdrawn {
			fn(p)
		}
		return nil
	}})
	return !r.Unnamed && len(r.Lost) == 0, err
}

// planAdoptions looks through the records once for such links, and if there
// are any, again for their targets.
func (w *walker) planAdoptions() error {
	look := func(fn func(*Piece)) error {
		_, err := w.list(fn)
		return err
	}
	picked := func(name string) bool {
		_, ok := w.Pick(name)
		return ok
	}
	const overhead = 128
	w.adopted = adoptions{}
	size := 0
	err := look(func(p *Piece) {
		if p.Type == format.TypeHardLink && size < maxNameBytes && w.adopted[p.Link] == nil && picked(p.Name) && !picked(p.Link) {
			w.adopted[p.Link] = &adoption{target: -1, link: p.Number, name: p.Name, until: math.MaxInt64}
			size += len(p.Link) + len(p.Name) + overhead
		}
	})
	if err != nil || len(w.adopted) == 0 {
		return err
	}
	return look(func(p *Piece) {
		switch a := w.adopted[p.Name]; {
		case a == nil:
		case p.Number > a.link:
			a.until = min(a.until, p.Number)
		case p.Type == format.TypeDir || p.Type == format.TypeHardLink:
			a.target = -1
		default:
			a.target = p.Number
		}
	})
}

// relink applies the selection and the adoptions to the entry that begins with
// r. For a hard link it returns the name under which its target would be listed
// as lost; if that target is not delivered, the link's Link becomes empty.
func (w *walker) relink(r *format.Record) (target string) {
	e := &w.entry
	if a := w.adopted.of(r); a != nil {
		e.name, e.wanted = w.Pick(a.name)
		e.listed = a.name
		return ""
	}
	if r.Type != format.TypeHardLink || !e.wanted {
		return ""
	}
	target = r.Link
	if a := w.adopted[r.Link]; a != nil && a.target >= 0 && r.Number < a.until {
		target, e.wanted = a.name, r.Number != a.link
	}
	link, ok := w.Pick(target)
	if e.link = link; !ok {
		e.link = ""
	}
	return target
}
