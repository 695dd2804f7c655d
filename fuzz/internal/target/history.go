package target

import (
	"bytes"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
)

// A history is an input, and how it came about: sections one after the other, and
// then steps of damage to all of it.
type history struct {
	sections []section
	steps    []step
	bytes    []byte
}

func historyOf(sections ...section) *history {
	h := &history{sections: sections}
	for _, s := range sections {
		h.bytes = append(h.bytes, armoredIf(s.asText, s.bytes)...)
	}
	return h
}

// harm applies up to limit steps.
func (h *history) harm(in *input, limit int) *history {
	h.bytes, h.steps = harmBySteps(in, h.bytes, limit)
	return h
}

func (h *history) any(f func(section) bool) bool { return slices.ContainsFunc(h.sections, f) }

// original returns the members and the bytes of the undamaged input.
func (h *history) original() (members []member, input []byte) {
	for _, s := range h.sections {
		members, input = append(members, s.members...), append(input, armoredIf(s.asText, s.archive)...)
	}
	return members, input
}

// pieces returns every archive of which the input may have bytes, once for each place.
func (h *history) pieces() (all []*piece) {
	for _, s := range h.sections {
		for _, p := range []*piece{s.piece, s.other} {
			for ; p != nil; p = p.stored {
				all = append(all, p)
			}
		}
	}
	return all
}

// withID returns the archives that have an id.
func (h *history) withID(id format.ID) []*piece {
	return slices.DeleteFunc(h.pieces(), func(p *piece) bool { return p.id != id })
}

// isOrdinary reports whether the input is one damaged archive and nothing more: no
// other's bytes, and none of its own that have been copied beyond its ends.
func (h *history) isOrdinary() bool {
	s := h.sections[0]
	longer := len(s.bytes) > len(s.archive) || slices.ContainsFunc(h.steps, step.lengthens)
	return len(h.pieces()) == 1 && (!h.hasCopies() || !longer) || len(h.sections) == 1 && s.other == nil && h.isWithinMargins()
}

func (h *history) hasCopies() bool {
	return h.any(func(s section) bool { return s.repeats }) || slices.ContainsFunc(h.steps, step.copies)
}

// hasFurtherCopy reports whether a step has repeated bytes until the input has room for its first
// archive twice, or has copied its start or two thirds of it while another step may have damaged one copy's sectors.
// The check rows of a nearly empty sector repeat its header, and so a copy of those is one of the start too.
// Such an input may have more archives than the original.
func (h *history) hasFurtherCopy() bool {
	const startSize = 22 // up to the position
	_, original := h.original()
	start := original[:min(len(original), startSize)]
	hasMoreStarts := bytes.Count(h.bytes, start) > bytes.Count(original, start)
	return slices.ContainsFunc(h.steps, func(s step) bool {
		fromStart := s.kind == stepCopyStart || s.kind == stepCopy && s.n < 512 || s.kind == stepRepeat && (s.n >= s.at || 3*s.n >= 2*len(h.sections[0].archive))
		return s.kind == stepRepeat && len(h.bytes) >= 2*len(h.sections[0].archive) || (fromStart || hasMoreStarts) && len(h.steps) > 1
	})
}

func (h *history) storesText() bool {
	return slices.ContainsFunc(h.pieces(), func(p *piece) bool { return p.stored != nil && armor.Detect(p.members[0].content) })
}

func (h *history) hasFlips() bool {
	return h.any(func(s section) bool { return s.flipped }) || slices.ContainsFunc(h.steps, step.flips)
}

// hasDamagedSectors reports whether the damage spoils many sectors and leaves their headers, which a vote then finds.
func (h *history) hasDamagedSectors() bool {
	return h.hasFlips() || h.any(func(s section) bool { return s.blanked }) || slices.ContainsFunc(h.steps, step.blanksPieces)
}

// hasOnlyFlips reports whether the archives are binary, and all their damage is bit errors.
func (h *history) hasOnlyFlips() bool {
	return !slices.ContainsFunc(h.steps, func(s step) bool { return !s.flips() }) && !h.any(func(s section) bool {
		return s.asText || (s.other != nil || !s.flipped) && !bytes.Equal(s.bytes, s.archive)
	})
}

// isWithinMargins reports whether each archive has only damage that it promises to heal.
func (h *history) isWithinMargins() bool {
	return len(h.steps) == 0 && !h.any(func(s section) bool { return !s.heals })
}

// hasOneReading reports whether nothing else can have led to the input: each archive
// is within its margin and keeps its place, or is alone.
func (h *history) hasOneReading() bool {
	return h.isWithinMargins() && !h.hasDamageToSharedID() && !h.any(func(s section) bool {
		return s.other != nil || (s.moved || s.repeats) && len(h.sections) > 1
	})
}

func (h *history) hasDamageToSharedID() bool {
	return h.any(func(s section) bool { return len(h.withID(s.id)) > 1 && !bytes.Equal(s.bytes, s.archive) })
}
