package target

import "slices"

// The bits of a sequence's first byte, after two for the number of its archives.
const (
	thenSteps    = 0x04 // steps of any damage follow the archives
	askReference = 0x38 // with all three, the reference decoder is judged even beside the original
)

// The bits of the byte that follows an archive's kind.
const (
	storesText = 0x01 // the archive that it stores is armored
	isText     = 0x06 // with both, it is armored
	isRepeat   = 0x18 // with both, it is the archive before once more
)

// readSequence returns up to four archives one after the other, binary or armored,
// that may store further ones. Each meets a fate, and then all may be damaged together.
func readSequence(in *input) (h *history, flags byte) {
	flags = in.byte()
	read := func(number byte) (*piece, byte) {
		k, form := readKind(in, number), in.byte()
		k.storesAsText = form&storesText != 0 && k.stores != 0
		return pieceOf(k), form
	}
	other, _ := read(9)
	var sections []section
	for number := range 1 + flags&3 {
		p, form := read(number)
		if form&isRepeat == isRepeat && number > 0 {
			p = sections[number-1].piece
		}
		s := p.befall(in, other)
		s.asText = form&isText == isText
		sections = append(sections, s)
	}
	if h = historyOf(sections...); flags&thenSteps != 0 {
		h.harm(in, 3)
	}
	return h, flags
}

// sequence reads inputs in which several archives, or repeats of one, meet.
func sequence(data []byte) bool {
	in := input(data)
	h, flags := readSequence(&in)
	return h.checkByRule(flags&askReference == askReference)
}

func sequenceSeeds() (seeds [][]byte) {
	const bare, sameID = 4, 0x18
	archive := func(choice, size, files, form byte) []byte { return []byte{choice, size, 0, 1, 0, files, form} }
	meets := func(f fate, share, at byte) []byte { return []byte{byte(f), share, 0, at, 0} }
	larger, smaller, whole := archive(0, 0, 12, 0), archive(0, 0, 1, 0), meets(zeroed, 0, 0)
	for f := range fates {
		i := byte(f)
		seeds = append(seeds,
			slices.Concat([]byte{askReference}, larger, archive(i%4, 3*(i%2), 5, i/2%2), meets(f, 200, 0)),
			slices.Concat([]byte{0}, smaller, archive(0, 0, 5, isText*(i%2)), meets(f, 100, 250)),
			slices.Concat([]byte{2}, larger, archive(i%8, 0, 3, isText*(i/4%2)), whole, archive(3-i%4, i, 7, 0), meets(f, 150, 18*i), archive(i&bare, 0, 2, isText*(i%2)), whole))
	}
	for i := range byte(4) {
		seeds = append(seeds,
			slices.Concat([]byte{1}, larger, archive(sameID, 0, 2, 0), whole, archive(sameID|i, 0, 4, 0), meets(fate(i), 200, 100)),
			slices.Concat([]byte{1}, larger, archive(i&1*bare, 0, 2, 0), meets(tailCut, i/2*90, 0), archive(0, 0, 0, isRepeat), whole),
			slices.Concat([]byte{2 | thenSteps}, larger, archive(bare|i, 0, 1, 0), whole, archive(2, 0, 5, 0), whole, archive(bare, 0, 1, 0), whole, []byte{6 + i, 0, 128, 9, 3}))
	}
	for i := range byte(4) { // stored sectors as large as their host's; many restarts
		seeds = append(seeds,
			slices.Concat([]byte{askReference}, larger, []byte{2 + i%2, 3, 2, 1, 0, 0xa9, 0}, meets(headCut, 1+i*9, 0)),
			slices.Concat([]byte{askReference}, larger, archive(0, 0, 9, 0), []byte{byte(restarted), 230, 0, 230, 0xf1 | i<<1}))
	}
	for rate := byte(12); rate < 72; rate += 6 { // one archive twice, under bit errors
		seeds = append(seeds, slices.Concat([]byte{1 | thenSteps}, larger, archive(0, 3*(rate/6%2), 9, 0), whole, archive(0, 0, 0, isRepeat), whole, []byte{stepFlips, 0, 0, rate, 0}))
	}
	return seeds
}
