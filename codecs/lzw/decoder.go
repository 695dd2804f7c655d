package lzw

import (
	"fmt"

	"github.com/hamper-archive/hamper/codecs/internal/lzwdict"
)

// A decoder unpacks codes in batches of one width and expands them.
type decoder struct {
	table   lzwdict.Expander
	dialect dialect
	bits    unpacker
	counted bool // the stream ends as soon as the output is full
	count   int  // data codes since the last clear; see Layout.Advance
	inGroup uint // codes read at this width, modulo 8
	batch   [768]uint16
}

// A pause is the reason why decoding has returned.
type pause int

const (
	inputUsed  pause = iota // less than one code is left
	outputFull              // the next string does not fit
	stopped                 // the stop code has been read
)

func (d *decoder) reset(dialect dialect) {
	d.dialect, d.bits = dialect, unpacker{msb: dialect.msb}
	d.counted, d.count, d.inGroup = false, 0, 0
	d.table.Reset(dialect.Layout)
}

// decode writes strings to dst and returns how many bytes they have.
func (d *decoder) decode(dst []byte) (n int, why pause, err error) {
	for !d.counted || n < len(dst) {
		width, run := d.dialect.Width(d.count)
		// What follows a clear code in a batch was unpacked in vain. Batches
		// start small so that frequent clears cannot multiply the work.
		size := min(len(d.batch), run, 24+4*d.count)
		if left := d.bits.left(); left < int64(size)*int64(width) {
			if size = int(left) / int(width); size <= 0 {
				return n, inputUsed, nil
			}
		}
		codes := d.batch[:size]
		d.bits.unpack(codes, width)
		bytes, used := d.table.Expand(dst[n:], codes)
		n += bytes
		d.count = d.dialect.Advance(d.count, used)
		d.skip(used, width)
		if used == run {
			d.endGroup(width)
		}
		if used == size || d.counted && n == len(dst) {
			continue
		}
		switch code := codes[used]; {
		case int(code) == d.dialect.Clear:
			d.skip(1, width)
			d.endGroup(width)
			d.table.Clear()
			d.count = 0
		case int(code) == d.dialect.Stop:
			d.skip(1, width)
			return n, stopped, nil
		case d.table.Length(code) == 0:
			return n, 0, corrupt(fmt.Sprintf("code %d is not in the table", code))
		default:
			return n, outputFull, nil
		}
	}
	return n, outputFull, nil
}

func (d *decoder) skip(codes int, width uint) {
	d.bits.pos += int64(codes) * int64(width)
	d.inGroup = (d.inGroup + uint(codes)) % 8
}

func (d *decoder) endGroup(width uint) {
	if d.dialect.grouped {
		d.skip(int(-d.inGroup%8), width)
	}
}
