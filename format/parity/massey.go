package parity

// A massey is the memory of the Berlekamp-Massey algorithm, which finds the
// shortest recurrence that the syndromes of one symbol place obey. It keeps the
// product of the recurrence and the syndromes up to date beside the recurrence,
// so that every step is a vector operation and no discrepancy has to be summed.
type massey struct {
	syndromes int
	// A polynomial starts at an offset into the low bytes of planes, and has
	// its high bytes so much further on. Zeros precede it, for shifting.
	planes []byte
	high   int
	// now is the recurrence so far, before the one before the last change of
	// length, and next is free.
	now, before, next recurrence
}

// A recurrence is two offsets into a massey's planes.
type recurrence struct {
	taps    int // the connection polynomial, whose constant term is 1
	product int // that times the syndromes, up to their number
}

func roundUp(symbols int) int { return (symbols + unitSymbols - 1) &^ (unitSymbols - 1) }

// reset prepares for a place with so many syndromes, which the caller then
// sets in now.product.
func (b *massey) reset(syndromes int) {
	room := roundUp(syndromes + 1)
	b.syndromes, b.high = syndromes, 12*room+unitSymbols
	b.planes = aligned(b.planes, 2*b.high)
	clear(b.planes)
	b.now, b.before, b.next = recurrence{room, 3 * room}, recurrence{5 * room, 7 * room}, recurrence{9 * room, 11 * room}
	b.set(b.now.taps, 1)
}

func (b *massey) get(at int) element { return element(b.planes[at]) | element(b.planes[b.high+at])<<8 }

func (b *massey) set(at int, v element) { b.planes[at], b.planes[b.high+at] = byte(v), byte(v>>8) }

// step makes now the sum of itself and y times factor·z^shift, a recurrence of
// the given length. It leaves the old one in next.
func (b *massey) step(k *kernels, y recurrence, factor element, shift, length int) {
	p, table := b.planes, &k.table[0]
	k.combine(table, p[b.next.product:], p[b.now.product:], p[y.product-shift:], roundUp(b.syndromes), b.high, uint32(factor))
	k.combine(table, p[b.next.taps:], p[b.now.taps:], p[y.taps-shift:], roundUp(length+1), b.high, uint32(factor))
	b.now, b.next = b.next, b.now
}

// solve finds the shortest recurrence that has the erased points among its roots,
// and returns its length. That is the number of erasures and errors if the
// syndromes suffice for them. It returns false if they clearly do not.
func (b *massey) solve(k *kernels, erased []element) (length int, ok bool) {
	for _, point := range erased {
		length++
		b.step(k, b.now, point, 1, length)
	}
	b.step(k, b.now, 0, 0, length) // a copy
	b.before, b.next = b.next, b.before

	t := logs()
	shift, logBefore := 1, uint16(0)
	for r := length; r < b.syndromes; r, shift = r+1, shift+1 {
		discrepancy := b.get(b.now.product + r)
		if discrepancy == 0 {
			continue
		}
		log := t.log[discrepancy]
		factor := t.power(uint32(log) + groupOrder - uint32(logBefore))
		longer := r + 1 + len(erased) - length
		if longer <= length {
			b.step(k, b.before, factor, shift, length)
			continue
		}
		if length = longer; 2*length-len(erased) > b.syndromes {
			return 0, false
		}
		b.step(k, b.before, factor, shift, length)
		b.before, b.next, shift, logBefore = b.next, b.before, 0, log
	}
	return length, true
}
