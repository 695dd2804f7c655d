package target

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/spec/reference"
	"github.com/hamper-archive/hamper/unpack"
)

// This file judges a reader by the history of its input. Where a history leaves the result
// open, the specification's rule decides, as the reference decoder applies it.

// read reads an input of the history to its end, however often its archives have been repeated.
func (h *history) read(src *unpack.Source) reading {
	return readUpTo(src, maxOutput+int64(len(h.bytes)))
}

func (h *history) readChosen(open func([]byte) *unpack.Source, id format.ID) reading {
	src := open(h.bytes)
	src.Choose(id)
	return h.read(src)
}

// judge checks one reading against the history alone, and reports whether it is the original.
func (h *history) judge(reader string, got reading, ambiguous bool) (isOriginal bool) {
	want, _ := h.original()
	isOriginal = got.err == nil && slices.EqualFunc(got.members, want, member.equal)
	require(isOriginal || !h.hasOneReading(), "%s: damage within the margin gives %q for %q: %v", reader, namesOf(got.members), namesOf(want), got.err)
	require(!ambiguous || !h.isOrdinary(), "%s: ordinary damage is ambiguous: %v", reader, got.err)
	for _, m := range got.members {
		require(h.mayGive(got, m, h.pieces()), "%s: %q is wrong", reader, m.Name)
	}
	if got.err != nil || isOriginal {
		return isOriginal
	}
	require(!h.isOrdinary(), "%s: success with %q for %q", reader, namesOf(got.members), namesOf(want))
	read := h.split(got.members)
	for _, s := range h.sections {
		if len(h.steps) == 0 && (s.heals || s.newer) {
			require(slices.ContainsFunc(read, s.hasSameMembers), "%s: success with %q, and the recoverable %q is dropped", reader, namesOf(got.members), namesOf(s.members))
		}
	}
	return false
}

// mayGive reports whether a member of a reading is that of one of some archives. What is salvaged from a lost
// archive may be a mix that no reader can detect, as the specification's threat model says of a reused id.
func (h *history) mayGive(got reading, m member, pieces []*piece) bool {
	return slices.ContainsFunc(pieces, func(p *piece) bool {
		return slices.ContainsFunc(p.members, m.equal) ||
			errors.Is(got.err, unpack.ErrLost) && slices.ContainsFunc(pieces, func(o *piece) bool { return p.isMixedWith(o, m) && !h.tellsApart(p, o) })
	})
}

// tellsApart reports whether two archives differ in length, and each has a sector left that carries its own.
func (h *history) tellsApart(p, o *piece) bool {
	const lengthAt = 24
	showsLength := func(p *piece) bool {
		return slices.ContainsFunc(slices.Collect(slices.Chunk(p.archive, p.unit())), func(b []byte) bool {
			return binary.LittleEndian.Uint64(b[lengthAt:]) != 0 && (bytes.Contains(h.bytes, b) || h.any(func(s section) bool { return s.asText && bytes.Contains(s.bytes, b) }))
		})
	}
	return len(p.stream) != len(o.stream) && showsLength(p) && showsLength(o)
}

func (p *piece) hasSameMembers(o *piece) bool {
	return slices.EqualFunc(p.members, o.members, member.equal)
}

// split returns the archives that some members are, which must be whole ones.
func (h *history) split(members []member) (read []*piece) {
	for len(members) > 0 {
		var longest *piece
		for _, p := range h.pieces() {
			if n := len(p.members); n <= len(members) && slices.EqualFunc(p.members, members[:n], member.equal) && (longest == nil || n > len(longest.members)) {
				longest = p
			}
		}
		require(longest != nil, "success with a part of an archive, from %q on", members[0].Name)
		read, members = append(read, longest), members[len(longest.members):]
	}
	return read
}

// check reads the input as a file and as a pipe, verifies and repairs it, and chooses
// each candidate. It returns the reading of the file, and whether that is the original.
func (h *history) check() (file reading, isOriginal bool) {
	file, pipe := h.read(fileSource(h.bytes)), h.read(pipeSource(h.bytes))
	isOriginal = h.judge("file", file, isAmbiguous(file.err))
	require(isOriginal || file.err != nil || !h.hasOnlyFlips(), "bit errors alone give a success with %q", namesOf(file.members))
	h.judge("pipe", pipe, isAmbiguous(pipe.err))
	require(sameVerdict(file.err, pipe.err), "file: %v; pipe: %v", file.err, pipe.err)
	require(file.err != nil || slices.EqualFunc(file.members, pipe.members, member.equal), "file: %q; pipe: %q", namesOf(file.members), namesOf(pipe.members))
	h.checkRepair(file, isOriginal)
	if e, ok := errors.AsType[*unpack.AmbiguousError](file.err); ok {
		h.checkCandidates(e.Candidates)
	} else if file.err == nil && !isOriginal {
		h.checkDropped(h.split(file.members))
		h.requireRuled(file, nil, h.bytes)
	}
	return file, isOriginal
}

// checkDropped chooses each archive that a success lacks: none may be recoverable. Only a step that
// moves sectors can bring one into the extent of another, where the rule takes it for damage.
func (h *history) checkDropped(read []*piece) {
	if slices.ContainsFunc(h.steps, func(s step) bool { return s.shuffles() || s.copies() }) {
		return
	}
	for _, s := range h.sections {
		if !slices.ContainsFunc(read, s.hasSameMembers) {
			got := h.readChosen(fileSource, s.id)
			require(got.err != nil || !slices.ContainsFunc(h.split(got.members), s.hasSameMembers), "a success lacks %q, which can be chosen", namesOf(s.members))
		}
	}
}

func isAmbiguous(err error) bool { return errors.Is(err, unpack.ErrAmbiguous) }

func sameVerdict(a, b error) bool {
	return (a == nil) == (b == nil) && isAmbiguous(a) == isAmbiguous(b)
}

// checkRepair holds repair, and the verifying that it begins with, to a reading.
func (h *history) checkRepair(got reading, isOriginal bool) {
	var out bytes.Buffer
	result, err := with(fileSource(h.bytes), func(src *unpack.Source) (unpack.RepairResult, error) {
		return unpack.Repair(ctx, src, unpack.RepairOptions{Writer: &out})
	})
	if err != nil {
		require(got.err != nil, "reading succeeds, and repair fails: %v", err)
		require(out.Len() == 0, "repair has written %d bytes, and fails: %v", out.Len(), err)
		require(isAmbiguous(err) == isAmbiguous(got.err), "reading: %v; repair: %v", got.err, err)
		return
	}
	require(got.err == nil, "repair succeeds, and reading fails: %v", got.err)
	_, original := h.original()
	damaged := slices.ContainsFunc(result.Reports, func(r unpack.Report) bool { return r.State != unpack.Intact })
	require(damaged || !got.healed, "verify says intact, but reading meets damage")
	require(!damaged || !bytes.Equal(h.bytes, original), "verify finds damage in the original")
	if hasText := h.any(func(s section) bool { return s.asText }); !hasText {
		require(damaged || bytes.Equal(h.bytes, out.Bytes()) || len(h.steps) > 0 && !isOriginal, "verify says intact, but repair changes the input")
	}
	if !bytes.Equal(out.Bytes(), original) {
		// The blocks of a small archive can outlast all its sectors, and are then an unprotected archive.
		uncovered := !h.isWithinMargins() && slices.ContainsFunc(result.Reports, func(r unpack.Report) bool {
			return !r.Protected && !slices.ContainsFunc(h.withID(r.ID), func(p *piece) bool { return !p.isProtected() })
		})
		// A shuffle can swap an archive with an armored copy of itself.
		swapped := out.Len() == len(original) && slices.ContainsFunc(h.steps, step.shuffles) &&
			h.any(func(s section) bool { return s.asText && len(h.withID(s.id)) > 1 })
		require(!isOriginal || uncovered || swapped, "repair succeeds, and does not give the original")
		again := h.read(fileSource(out.Bytes()))
		require(again.err == nil && !again.healed && slices.EqualFunc(again.members, got.members, member.equal),
			"repair turns %q into %q: %v", namesOf(got.members), namesOf(again.members), again.err)
	}
}

// checkCandidates chooses each candidate of an ambiguous input.
func (h *history) checkCandidates(candidates []unpack.Candidate) {
	require(len(candidates) > 0, "an ambiguous input has no candidates")
	isShuffled, chosen := slices.ContainsFunc(h.steps, step.shuffles), map[format.ID][]reading{}
	for _, c := range candidates {
		same := h.withID(c.ID)
		voted := h.hasFlips() && c.State == sector.BeyondRepair // The vote on its id may be wrong.
		require((len(same) > 0 || voted) && c.Offset >= 0 && c.Offset < int64(len(h.bytes)), "the candidate %v is not in the input", c)
		if chosen[c.ID] == nil {
			chosen[c.ID] = []reading{h.readChosen(fileSource, c.ID), h.readChosen(pipeSource, c.ID)}
		}
		for _, got := range chosen[c.ID] {
			for _, m := range got.members {
				require(h.mayGive(got, m, same), "choosing %v gives %q", c, m.Name)
			}
			isStored := slices.ContainsFunc(h.pieces(), func(p *piece) bool { return p.stored != nil && p.stored.id == c.ID })
			if got.err == nil && !isStored && !isShuffled && len(h.split(got.members)) > len(same) { // It must not be doubled.
				h.requireRuled(got, &c.ID, h.bytes)
			}
			// Choosing joins the pieces of a text, and may then show that the candidate is stored in it.
			isContents := c.Armored && errors.Is(got.err, format.ErrNotArchive) && isStored
			// Where pieces of text are shuffled among sectors, the state is only an estimate. An id tells nothing about archives that share it.
			isEstimate := c.Armored && isShuffled && h.any(func(s section) bool { return !s.asText })
			if len(same) == 1 && !isContents && !isEstimate && (c.State == sector.Whole || c.State == sector.Recoverable) {
				listsLost := slices.ContainsFunc(candidates, func(o unpack.Candidate) bool { return o.ID == c.ID && o.State == sector.BeyondRepair })
				isRead := got.err == nil && len(h.split(got.members)) > 0 || len(got.members) >= len(same[0].members) && (listsLost || h.hasLostPiece(c.ID))
				require(isRead, "choosing %v gives %q: %v", c, namesOf(got.members), got.err)
			}
		}
	}
}

// hasLostPiece reports whether a further piece with an id may be beyond repair. That is
// so after copying, and where the rule says it: parity can repeat a sector's blocks.
func (h *history) hasLostPiece(id format.ID) bool {
	if h.hasCopies() {
		return true
	}
	_, err := reference.Options{ID: (*[8]byte)(&id)}.Decode(4*maxOutput, h.bytes)
	return errors.Is(err, reference.ErrLost)
}

func namesOf(members []member) (names []string) {
	for _, m := range members {
		names = append(names, m.Name)
	}
	return names
}
