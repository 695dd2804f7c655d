package target

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/spec/reference"
	"github.com/hamper-archive/hamper/unpack"
)

// This file holds the product to "Which archive is meant", as the reference decoder applies it.

// requireRuled is the one way for a success to pass that is not the original: the rule gives the same
// archives for the files and a chosen id, which may be nil, from what is valid or from what some reader recovers.
func (h *history) requireRuled(got reading, id *format.ID, files ...[]byte) {
	defer spareAllocation()()
	var results []string
	gives := func(r reference.Recovery) bool {
		archives, err := reference.Options{ID: (*[8]byte)(id), Recovery: r}.Decode(4*maxOutput, files...)
		results = append(results, cmp.Or(err, fmt.Errorf("%d archives", len(archives))).Error())
		return err == nil && slices.EqualFunc(got.members, h.membersOf(archives), member.equal)
	}
	if gives(nil) {
		return
	}
	r := recovery{pieces: h.pieces(), read: h.split(got.members), known: map[string][]run{}}
	for _, r.mender = range menders(len(slices.Concat(files...)), id != nil) {
		if gives(r) {
			return
		}
	}
	slices.Sort(results)
	require(false, "success with %d archives (chosen: %v), and the rule gives %q: %q", len(r.read), id, slices.Compact(results), namesOf(got.members))
}

// checkByRule is check, and also compares any result but the original with that of the reference
// decoder by itself, or every result if always is set. It reports a success.
func (h *history) checkByRule(always bool) bool {
	file, isOriginal := h.check()
	// By itself, it recovers no damaged text.
	if isOriginal && !always || len(h.steps) > 0 && h.any(func(s section) bool { return s.asText }) {
		return file.err == nil
	}
	archives, err := reference.Decode(4*maxOutput, h.bytes)
	if errors.Is(err, reference.ErrGaveUp) {
		return false
	}
	ruled := reading{members: h.membersOf(archives), err: err}
	ruledOriginal := h.judge("reference", ruled, errors.Is(err, reference.ErrAmbiguous))
	agree := (file.err == nil) == (err == nil) && (err != nil || slices.EqualFunc(file.members, ruled.members, member.equal))
	switch {
	case agree:
	case file.err != nil:
		agree = h.mayRefuse(file.err, ruledOriginal)
	case isOriginal:
		agree = h.mayHeal(file, ruled.err)
	default: // The rule gives that from what is mended, which must not hide an archive of the original.
		agree = !ruledOriginal || len(file.members) > len(ruled.members)
	}
	require(agree, "product: %q, %v; reference: %q, %v", namesOf(file.members), file.err, namesOf(ruled.members), err)
	return file.err == nil
}

// mayRefuse reports whether the product may refuse an input that the reference decoder
// reads, because mending shows it one more archive, or a length.
func (h *history) mayRefuse(refusal error, ruledOriginal bool) bool {
	if e, ok := errors.AsType[*unpack.AmbiguousError](refusal); ok && slices.ContainsFunc(e.Candidates, h.takesMending) {
		return true
	}
	switch {
	case errors.Is(refusal, format.ErrCorrupt) && strings.Contains(refusal.Error(), "armored archive") && h.storesText():
		return !h.isWithinMargins() || !ruledOriginal // It has found armor without markers.
	case h.isWithinMargins(): // Damaged sectors can show one more time of an archive, which the reference decoder has dropped.
		return !ruledOriginal && isAmbiguous(refusal) && h.hasDamageToSharedID()
	}
	if errors.Is(refusal, unpack.ErrLost) && h.hasStaleWithoutParity() {
		return true
	}
	further := h.hasFurtherCopy() || h.hasDamagedSectors() && h.any(func(s section) bool { return s.other != nil }) // than the original has
	return !ruledOriginal || further && (errors.Is(refusal, unpack.ErrLost) || isAmbiguous(refusal)) || h.isRefusedByMending(h.reasonsFor(refusal))
}

// reasonsFor returns the reference decoder's words for a refusal, if that can depend on which damaged sectors a
// reader finds: where sectors are repeated, or those of two archives shuffled.
func (h *history) reasonsFor(refusal error) []string {
	isMixed := slices.ContainsFunc(h.steps, step.shuffles) && h.any(func(s section) bool { return s.other != nil })
	switch {
	case h.hasCopies() && isAmbiguous(refusal):
		return []string{"once or twice"}
	case h.hasCopies() && strings.Contains(refusal.Error(), "no whole archive"):
		return []string{"the stump of another"}
	case isMixed && errors.Is(refusal, unpack.ErrLost):
		return []string{reference.ErrLost.Error(), reference.ErrAmbiguous.Error()}
	}
	return nil
}

// isRefusedByMending reports whether the rule, applied to what some reader recovers, refuses the input for one of some reasons.
func (h *history) isRefusedByMending(reasons []string) bool {
	defer spareAllocation()()
	r := recovery{pieces: h.pieces(), read: h.pieces(), known: map[string][]run{}}
	inner := mender{runs: allRuns, onlyFollowed: true, onlyPreceded: true} // It leaves the widest gaps between runs.
	return len(reasons) > 0 && slices.ContainsFunc(append(menders(len(h.bytes), false), inner), func(m mender) bool {
		r.mender = m
		_, err := reference.Options{Recovery: r}.Decode(4*maxOutput, h.bytes)
		return err != nil && slices.ContainsFunc(reasons, func(s string) bool { return strings.Contains(err.Error(), s) })
	})
}

// hasStaleWithoutParity reports whether an archive without parity has the identity of one that has left stale sectors.
// Then nothing tells which of two sectors with one position is its own, and the specification lets a reader take either.
func (h *history) hasStaleWithoutParity() bool {
	return h.any(func(s section) bool {
		return s.isProtected() && s.protection.ParityPermille == 0 &&
			h.any(func(o section) bool {
				return o.other != nil && o.other.id == s.id && o.other.protection == s.protection
			})
	})
}

// takesMending reports whether only damaged sectors show a candidate, its length, or that it is recoverable.
func (h *history) takesMending(c unpack.Candidate) bool {
	chosen := reference.Options{ID: (*[8]byte)(&c.ID)}
	_, err := chosen.Decode(4*maxOutput, h.bytes)
	if err == nil && !c.Armored && c.State == sector.Recoverable { // That may be the same archive in another place.
		_, err = chosen.Decode(4*maxOutput, h.bytes[c.Offset:min(c.Offset+c.Size, int64(len(h.bytes)))])
	}
	hasLength := errors.Is(err, reference.ErrLost) && strings.Contains(err.Error(), "no sector gives the length") &&
		slices.ContainsFunc(h.withID(c.ID), func(p *piece) bool { return int64(len(p.archive)) == c.Size })
	return hasLength || errors.Is(err, reference.ErrNotArchive) || c.State == sector.Doubtful || c.State == sector.Recoverable && errors.Is(err, reference.ErrLost)
}

// mayHeal reports whether the product may give the original where the reference decoder does not.
func (h *history) mayHeal(product reading, ruled error) bool {
	// Mending tells archives with one id apart, and shows what a stale sector stores.
	return h.hasDamageToSharedID() || h.any(func(s section) bool { return s.other != nil && s.other.stored != nil }) ||
		!h.isWithinMargins() && (!errors.Is(ruled, reference.ErrAmbiguous) || h.hasFlips() || product.mended)
}

// membersOf returns the members that the reference decoder has read.
func (h *history) membersOf(archives []reference.Archive) (members []member) {
	for _, a := range archives {
		same := h.withID(a.ID)
		i := slices.IndexFunc(same, func(p *piece) bool { return slices.EqualFunc(p.members, a.Entries, sameEntry) })
		require(i >= 0, "reference: the archive %x is wrong", a.ID)
		members = append(members, same[i].members...)
	}
	return members
}
