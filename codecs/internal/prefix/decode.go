package prefix

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"sort"
	"sync"

	"github.com/hamper-archive/hamper/codecs"
)

const (
	// laneCount segments are decoded side by side, so that the processor has
	// work while it waits for each table lookup.
	laneCount = 5
	// A round of the fast loop makes this many lookups in each lane.
	roundLookups = 4
	// A lookup gives up to this many symbols, and writes one byte more.
	lookupSymbols = 3
	roundOutput   = roundLookups*lookupSymbols + 1
	// Below this many symbols, building the fast table costs more than it saves.
	fastThreshold = 2048

	tableSize = 1 << fastWidth
)

// A decoder's tables are indexed by the next fastWidth bits, first bit lowest.
type decoder struct {
	multi   [tableSize]uint32 // bits used | symbol count<<6 | symbols<<8; zero at a long codeword
	single  [tableSize]uint16 // length | symbol<<8; a length above fastWidth only says that it is long
	code    code
	order   codecs.Order
	mirrors [laneCount][]byte // each lane's segment, if it came high bit first
}

// A lane is the state of one segment being decoded. The generator of the kernels
// knows its layout.
type lane struct {
	src []byte // low bit first
	dst []byte
	pos int // bits used, at most end
	end int // bits in src
	n   int // bytes of dst filled
}

var decoders = sync.Pool{New: func() any { return new(decoder) }}

// decode fills dst, which is not empty, from the segments in data.
func (c code) decode(dst, data []byte, order codecs.Order) error {
	if len(c) == 1 {
		if len(data) > 0 {
			return errors.New("a block of one repeated byte has data")
		}
		dst[0] = c[0].Symbol
		for n := 1; n < len(dst); n *= 2 {
			copy(dst[n:], dst[:n])
		}
		return nil
	}
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	d.reset(c, order)
	if len(dst) >= fastThreshold {
		d.buildMulti()
		return d.segments(dst, data)
	}
	l, _, err := d.open(0, dst, data)
	if err != nil {
		return err
	}
	return d.finish(&l)
}

func (d *decoder) reset(c code, order codecs.Order) {
	d.code, d.order = c, order
	for _, w := range c {
		for i := reversed(w) % tableSize; i < tableSize; i += 1 << w.Len {
			d.single[i] = uint16(w.Len) | uint16(w.Symbol)<<8
		}
	}
}

// buildMulti goes by the length of the first codeword, since what may follow it
// in a lookup depends on nothing else.
func (d *decoder) buildMulti() {
	clear(d.multi[:])
	var followers [tableSize / 2]uint32
	for length := uint8(1); length <= fastWidth; length++ {
		var rest []uint32
		for _, w := range d.code {
			if w.Len != length {
				continue
			}
			if rest == nil {
				rest = followers[:tableSize>>length]
				d.fillFollowers(rest, uint32(fastWidth-length))
			}
			first, at := uint32(length)|1<<6|uint32(w.Symbol)<<8, reversed(w)
			for _, more := range rest {
				d.multi[at%tableSize] = first + more
				at += uint32(1) << (length & 31)
			}
		}
	}
}

// fillFollowers finds, for each string of room bits, what its codewords add to
// an entry as the second and third symbols.
func (d *decoder) fillFollowers(entries []uint32, room uint32) {
	for i := range entries {
		second := uint32(d.single[i%tableSize])
		third := uint32(d.single[i>>(second&31)%tableSize])
		var entry uint32
		if second&0xff <= room {
			entry = second&0xff | 1<<6 | second>>8<<16
		}
		if (second+third)&0xff <= room {
			entry += third&0xff | 1<<6 | third>>8<<24
		}
		entries[i] = entry
	}
}

// open returns a lane for the first segment of data, and the data after it.
func (d *decoder) open(slot int, dst, data []byte) (l lane, rest []byte, err error) {
	size := len(data)
	if len(dst) > segmentSize {
		if len(data) < sizeField {
			return l, nil, errors.New("the data ends before its last segment")
		}
		size = int(binary.LittleEndian.Uint16(data))
		dst, data = dst[:segmentSize], data[sizeField:]
	}
	if size > len(data) {
		return l, nil, errors.New("a segment reaches past the end of the data")
	}
	if size > len(dst)*MaxWidth/8 {
		return l, nil, errTrailing
	}
	l = lane{src: data[:size], dst: dst, end: 8 * size}
	if d.order == codecs.MSB {
		if cap(d.mirrors[slot]) < size {
			d.mirrors[slot] = make([]byte, 2*size)
		}
		l.src = d.mirrors[slot][:size]
		mirror(l.src, data[:size])
	}
	return l, data[size:], nil
}

// segments keeps every lane supplied with a segment, and runs the fast loop for
// as long as none of them is near its end.
func (d *decoder) segments(dst, data []byte) (err error) {
	var lanes [laneCount]lane
	for {
		rounds, busy := segmentSize, -1
		var idle [laneCount]bool
		for i := range lanes {
			l := &lanes[i]
			for l.safeRounds() == 0 {
				if err := d.finish(l); err != nil {
					return err
				}
				if len(dst) == 0 {
					*l, idle[i] = lane{}, true
					break
				}
				if *l, data, err = d.open(i, dst, data); err != nil {
					return err
				}
				dst = dst[len(l.dst):]
			}
			if !idle[i] {
				rounds, busy = min(rounds, l.safeRounds()), i
			}
		}
		if busy < 0 {
			return nil
		}
		// An idle lane repeats the work of a busy one, which does no harm.
		for i := range lanes {
			if idle[i] {
				lanes[i] = lanes[busy]
			}
		}
		stalled := decodeFast(&d.multi, &lanes, rounds)
		for i := range lanes {
			if l := &lanes[i]; idle[i] {
				*l = lane{}
			} else if stalled && l.n < len(l.dst) {
				if err := d.step(l); err != nil {
					return err
				}
			}
		}
	}
}

// safeRounds returns how many rounds surely stay inside src and dst.
func (l *lane) safeRounds() int {
	in := (len(l.src) - l.pos>>3 - 2) / (roundLookups * fastWidth / 8)
	out := (len(l.dst) - l.n - 1) / (roundLookups * lookupSymbols)
	return max(0, min(in, out))
}

// decodeGo runs the given number of rounds, at least one. It stops early, and
// says so, after a round in which a long codeword kept some lane from moving.
func decodeGo(table *[tableSize]uint32, lanes *[laneCount]lane, rounds int) (stalled bool) {
	for ; rounds > 0 && !stalled; rounds-- {
		for i := range lanes {
			l := &lanes[i]
			at := l.pos >> 3
			window := binary.LittleEndian.Uint64(l.src[at:at+8:at+8]) >> (l.pos & 7)
			out := l.dst[l.n : l.n+roundOutput : l.n+roundOutput]
			a := table[window%tableSize]
			window >>= a & 63
			b := table[window%tableSize]
			window >>= b & 63
			c := table[window%tableSize]
			window >>= c & 63
			d := table[window%tableSize]
			n := a >> 6 & 3
			binary.LittleEndian.PutUint32(out, a>>8)
			binary.LittleEndian.PutUint32(out[n:n+4:n+4], b>>8)
			n += b >> 6 & 3
			binary.LittleEndian.PutUint32(out[n:n+4:n+4], c>>8)
			n += c >> 6 & 3
			binary.LittleEndian.PutUint32(out[n:n+4:n+4], d>>8)
			l.n += int(n + d>>6&3)
			l.pos += int((a + b + c + d) & 63)
			stalled = stalled || a == 0
		}
	}
	return stalled
}

var errTrailing = errors.New("bits follow the last codeword of a segment")

// finish decodes the rest of a segment and checks that only padding follows.
func (d *decoder) finish(l *lane) error {
	for l.n < len(l.dst) {
		if err := d.step(l); err != nil {
			return err
		}
	}
	if l.end-l.pos >= 8 || l.peek() != 0 {
		return errTrailing
	}
	return nil
}

// step decodes one symbol.
func (d *decoder) step(l *lane) error {
	window := l.peek()
	entry := d.single[window%tableSize]
	if entry&0xff > fastWidth {
		next := bits.Reverse32(window) >> (32 - MaxWidth)
		w := d.code[sort.Search(len(d.code), func(i int) bool { return start(d.code[i]) > next })-1]
		entry = uint16(w.Len) | uint16(w.Symbol)<<8
	}
	length, left := int(entry&0xff), l.end-l.pos
	if left == 0 {
		return fmt.Errorf("a segment ends after %d of its %d symbols", l.n, len(l.dst))
	}
	if length > left {
		return fmt.Errorf("the last %d bits are no codeword", left)
	}
	l.dst[l.n] = byte(entry >> 8)
	l.n++
	l.pos += length
	return nil
}

// peek returns at least the next MaxWidth bits, with zeros past the end.
func (l *lane) peek() uint32 {
	rest := l.src[l.pos>>3:]
	if len(rest) >= 4 {
		return binary.LittleEndian.Uint32(rest) >> (l.pos & 7)
	}
	var window uint32
	for i, b := range rest {
		window |= uint32(b) << (8 * i)
	}
	return window >> (l.pos & 7)
}
