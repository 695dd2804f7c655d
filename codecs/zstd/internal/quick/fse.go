package quick

import "math/bits"

const (
	maxTableLog = 9
	symbols     = 64 // more than any of the three alphabets has
)

// An fse is a finite state entropy code for one field of the sequences.
type fse struct {
	counts [symbols]uint32
	steps  [symbols]step
	states [1 << maxTableLog]uint16
	log    uint
}

// A step says how a symbol changes the state: it sheds (state+width)>>16 bits,
// and the rest, plus next, indexes the new state.
type step struct{ width, next uint32 }

// build makes the code for the counts, which add up to total, and appends its
// description. It returns the mode that the block's header must name.
func (f *fse) build(dst []byte, total int, maxLog uint) (_ []byte, mode byte) {
	used := symbols
	for f.counts[used-1] == 0 {
		used--
	}
	if int(f.counts[used-1]) == total {
		f.log, f.steps[used-1], f.states[0] = 0, step{}, 0
		return append(dst, byte(used-1)), typeRun
	}
	f.log = min(maxLog, uint(max(6, bits.Len(uint(total))-2)))
	var buf [symbols]int
	shares := buf[:used]
	f.normalize(shares, total)
	f.spread(shares)
	return f.describe(dst, shares), typeCompressed
}

// normalize deals out the states, at least one to each symbol that occurs.
func (f *fse) normalize(shares []int, total int) {
	left := 1 << f.log
	for s := range shares {
		if n := int(f.counts[s]); n > 0 {
			shares[s] = max(1, (n<<f.log+total/2)/total)
			left -= shares[s]
		}
	}
	for left != 0 { // each state goes to, or comes from, where it counts the most, or least
		sign, best := max(-1, min(left, 1)), -1
		for s, share := range shares {
			if share > 0 && share+sign > 0 && (best < 0 || sign*(int(f.counts[s])*(2*shares[best]+sign)-int(f.counts[best])*(2*share+sign)) > 0) {
				best = s
			}
		}
		shares[best] += sign
		left -= sign
	}
}

func (f *fse) spread(shares []int) {
	size := 1 << f.log
	var owner [1 << maxTableLog]byte
	var next [symbols]int
	at, sum := 0, 0
	for s, share := range shares {
		for range share {
			owner[at] = byte(s)
			at = (at + size>>1 + size>>3 + 3) & (size - 1)
		}
		if share > 0 {
			width := int(f.log) - max(0, bits.Len(uint(share-1))-1)
			f.steps[s] = step{uint32(width<<16 - share<<width), uint32(sum - share)}
		}
		next[s] = sum
		sum += share
	}
	for state, s := range owner[:size] {
		f.states[next[s]] = uint16(size + state)
		next[s]++
	}
}

// describe appends the shares as section 4.1.1 of the RFC lays them out.
func (f *fse) describe(dst []byte, shares []int) []byte {
	pending, held := uint32(f.log-5), 4
	put := func(v, width int) {
		pending |= uint32(v) << held
		for held += width; held >= 8; held -= 8 {
			dst, pending = append(dst, byte(pending)), pending>>8
		}
	}
	left := 1<<f.log + 1
	for s := 0; s < len(shares); s++ {
		v, width := shares[s]+1, bits.Len(uint(left))
		switch small := 1<<width - 1 - left; {
		case v < small:
			put(v, width-1)
		case v < 1<<(width-1):
			put(v, width)
		default:
			put(v+small, width)
		}
		left -= shares[s]
		if shares[s] == 0 {
			zeros := 0
			for ; shares[s+1] == 0; s++ {
				if zeros++; zeros == 3 {
					put(3, 2)
					zeros = 0
				}
			}
			put(zeros, 2)
		}
	}
	put(0, 7)
	return dst
}

// start returns a state that stands for symbol s.
func (f *fse) start(s byte) uint32 {
	t := f.steps[s%symbols]
	width := (t.width + 1<<15) >> 16
	return uint32(f.states[((width<<16-t.width)>>width+t.next)%(1<<maxTableLog)])
}

// encode returns the state after symbol s, and how many bits the old one sheds.
func (f *fse) encode(state uint32, s byte) (next, width uint32) {
	t := f.steps[s%symbols]
	width = (state + t.width) >> 16 & 31
	return uint32(f.states[(state>>width+t.next)%(1<<maxTableLog)]), width
}
