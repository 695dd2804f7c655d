package armor

import (
	"bytes"
	"slices"

	"github.com/hamper-archive/hamper/format"
)

// A gap is spacing that stands where the other lines have a digit. Either damage has changed that
// digit, or the text was wrapped anew and lacks nothing. The headers that follow tell which.
const gap = ' '

// gapLookAhead is how many digits must follow a gap before it is judged: those of a sector, and more.
const gapLookAhead = 2 * maxSector

func (d *decoder) addGap() { d.digits, d.hasGaps = append(d.digits, gap), true }

// decodeGaps decodes the digits that have enough after them.
func (d *decoder) decodeGaps() {
	d.decode(d.settleGaps(len(d.digits)-gapLookAhead, false))
	d.hasGaps = bytes.IndexByte(d.digits, gap) >= 0
}

// settleGaps drops the gaps among the first n digits if the text shows no damage without them, and else
// fills them. It returns how many of those digits are left. If isLast is set, no further ones will come.
func (d *decoder) settleGaps(n int, isLast bool) int {
	digit := []byte{filler}
	if !d.changed && d.isWholeWithoutGaps(isLast) {
		digit, d.irregular = nil, true
	}
	settled := bytes.ReplaceAll(d.digits[:n], []byte{gap}, digit)
	d.digits = slices.Replace(d.digits, 0, n, settled...)
	return len(settled)
}

// isWholeWithoutGaps reports whether sectors or blocks follow one another from the start, if gaps stand for nothing.
func (d *decoder) isWholeWithoutGaps(isLast bool) bool {
	trial := *d
	trial.raw, trial.digits = slices.Clone(d.raw), bytes.ReplaceAll(d.digits, []byte{gap}, nil)
	if isLast {
		bits := trial.decodeLast()
		return trial.disproved != allSizes || bits%8 != 6 && trial.blocks == trial.offset+int64(bits/8)
	}
	trial.decode(len(trial.digits))
	return trial.disproved != allSizes || trial.blocks+format.HeaderSize > trial.offset+int64(len(trial.raw))
}
