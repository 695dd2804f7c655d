package target

import (
	"bytes"
	"cmp"
	"slices"
)

// What happens to the text of damagedText. Sequence damages archives before they are armored.
const (
	textZeroed = iota
	textScrambled
	textErased     // with ones, as flash memory is
	textUnderStale // sectors of a binary archive
	textShortened
	textLengthened
	textFates
)

// The bits of the first byte of damagedText, after two for the number of its archives.
const (
	overOlderText = 0x04 // they are written over the text of another archive
	hasCRLF       = 0x08
	nearSeam      = 0x10 // the damage begins just before the end of one of them
	hasPattern    = 0xc0 // with both, erasing leaves a pattern
)

// damagedText damages a run of the text of up to three armored archives, which may lie over an older
// one, by no more than each promises to heal, if it promises anything. Whatever the run hits, a success
// must be the original, unless another history leaves the same text.
func damagedText(data []byte) bool {
	in := input(data)
	flags, older := in.byte(), pieceOf(readKind(&in, 9))
	textOf := func(p *piece) []byte {
		if flags&hasCRLF != 0 {
			return bytes.ReplaceAll(armored(p.archive), []byte("\n"), []byte("\r\n"))
		}
		return armored(p.archive)
	}
	h, most, isTwice := new(history), len(older.archive), false
	var ends []int
	for number := range 1 + flags&3%3 {
		k := readKind(&in, number)
		k.id = 1 + number
		p := pieceOf(k)
		if in.byte()&isRepeat == isRepeat && number > 0 {
			p, isTwice = h.sections[number-1].piece, true
		}
		h.sections, h.bytes = append(h.sections, section{piece: p, bytes: p.archive, asText: true}), append(h.bytes, textOf(p)...)
		ends, most = append(ends, len(h.bytes)), min(most, cmp.Or(p.burst, most), len(p.archive)/2)
	}
	fate, n := in.below(textFates), most*in.below(256)/255
	at := int(int64(len(h.bytes)) * int64(in.uint16()) >> 16)
	if flags&nearSeam != 0 {
		at = max(pick(&in, ends...)-at%(n+100), 0)
	}
	n = min(n, len(h.bytes)-at)
	switch run := h.bytes[at : at+n]; fate {
	case textZeroed:
		clear(run)
	case textScrambled:
		copy(run, noise(byte(at), n))
	case textErased:
		fill := []byte{0xff}
		if flags&hasPattern == hasPattern {
			fill = pick(&in, []byte{0xaa}, []byte{0xf6}, []byte{0xde, 0xad, 0xbe, 0xef})
		}
		copy(run, bytes.Repeat(fill, n))
	case textUnderStale:
		copy(run, older.archive)
	case textShortened:
		h.bytes = slices.Delete(h.bytes, at, at+n)
	case textLengthened:
		h.bytes = slices.Insert(h.bytes, at, noise(byte(at), n)...)
	}
	isMixed, markers := fate == textUnderStale, bytes.Count(h.bytes, []byte("-----BEGIN HAMPER ARCHIVE-----"))+bytes.Count(h.bytes, []byte("-----END HAMPER ARCHIVE-----"))
	if under := textOf(older); flags&overOlderText != 0 && len(under) > len(h.bytes) {
		h.bytes, isMixed = append(h.bytes, under[len(h.bytes):]...), true
	}
	if isMixed {
		h.sections[0].other = older
	}
	file, isOriginal := h.check()
	// A success that is not the original is what the rule gives, and also takes one of the following.
	// With a marker gone, the text is also what a restarted copy leaves, or a cut one before a binary archive.
	isOpen := markers < 2*len(ends) && (isTwice && fate == textShortened || fate == textUnderStale)
	promised := true
	for i, s := range h.sections {
		if s.burst > 0 || n == 0 || at >= ends[i] || i > 0 && at+n <= ends[i-1] {
			continue
		}
		// Nothing may be left to tell the length of a newer archive. One of which nothing is found is not
		// missed, nor a second time that has no more than half of the sectors.
		hit := ((n*3/4+s.unit()-1)/s.unit() + 1) * s.unit()
		isOpen = isOpen || markers < 2*len(ends) && slices.EqualFunc(file.members, older.members, member.equal) ||
			s.isProtected() && (hit >= len(s.archive) || len(h.withID(s.id)) > 1 && 2*hit >= len(s.archive))
		promised = false
	}
	require(isOriginal || file.err != nil || isOpen, "success with %q", namesOf(file.members))
	// A later archive whose head is cut may seem to start where the first does.
	require(isOriginal || !promised || isTwice || isMixed || isAmbiguous(file.err) && fate == textShortened && markers < 2*len(ends), "damage within the margin: %v", file.err)
	return file.err == nil
}

func damagedTextSeeds() (seeds [][]byte) {
	archive := func(files, form byte) []byte { return []byte{0, 0, 0, 1, 0, files, form} }
	older := archive(15, 0)[:6]
	for fate := range byte(textFates) {
		seeds = append(seeds,
			slices.Concat([]byte{0}, older, archive(5, 0), []byte{fate, 200, 0, 100}),
			slices.Concat([]byte{2 | nearSeam | fate%2*hasCRLF}, older, archive(3, 0), archive(7, 0), archive(1, 0), []byte{fate, 255, 0, 9, 0}),
			slices.Concat([]byte{1 | nearSeam}, older, archive(9, 0), archive(0, isRepeat), []byte{fate, 150, 0, 30, 0}),
			slices.Concat([]byte{overOlderText}, older, archive(1, 0), []byte{fate, 255, 0, 128}))
	}
	return seeds
}
