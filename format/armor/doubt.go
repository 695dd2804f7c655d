package armor

import (
	"slices"

	"github.com/hamper-archive/hamper/format"
)

// A gap is spacing that stands where the other lines have a digit, and an extra is a digit that stands where they
// have none. Either damage has changed a character, or the text was wrapped anew and lacks nothing. It counts as
// undamaged if the headers that follow are then in their places. Until that is known, both are kept among the decoder's digits.
const (
	gap      = ' '
	extraBit = 0x80
)

// doubtLookAhead is how many digits must follow a gap or an extra before it is judged: those of a sector, and more.
const doubtLookAhead = 2 * maxSector

func (d *decoder) addGap() { d.digits, d.gaps = append(d.digits, gap), d.gaps+1 }

func (d *decoder) addExtra(digit byte) {
	d.digits, d.extras = append(d.digits, digit|extraBit), d.extras+1
}

func (d *decoder) isInDoubt() bool { return d.gaps+d.extras > 0 }

// settle judges the gaps and extras among the first n digits, and returns how many digits are left
// of those. If isLast is set, no further ones will come.
func (d *decoder) settle(n int, isLast bool) int {
	if !d.isInDoubt() {
		return n
	}
	ragged := d.irregular || d.extras > 1 // This decides where the headers bear out neither.
	return d.settleAs(n, !d.changed && (d.isWholeAs(true, isLast) || ragged && !d.isWholeAs(false, isLast)))
}

// settleAs drops the gaps and keeps the extras of a text that was wrapped anew. In any other, it fills the gaps and drops the extras.
func (d *decoder) settleAs(n int, rewrapped bool) int {
	d.irregular = d.irregular || rewrapped
	settled := d.digits[:0]
	for _, c := range d.digits[:n] {
		switch {
		case c == gap:
			if d.gaps--; !rewrapped {
				settled = append(settled, filler)
			}
		case c&extraBit != 0:
			if d.extras--; rewrapped {
				settled = append(settled, c&^extraBit)
			}
		default:
			settled = append(settled, c)
		}
	}
	d.digits = append(settled, d.digits[n:]...)
	return len(settled)
}

// isWholeAs reports whether sectors or blocks would follow one another from the start after settleAs.
func (d *decoder) isWholeAs(rewrapped, isLast bool) bool {
	trial := *d
	trial.raw, trial.digits = slices.Clone(d.raw), slices.Clone(d.digits)
	if n := trial.settleAs(len(d.digits), rewrapped); !isLast {
		trial.decode(n)
		return trial.disproved != allSizes || trial.blocks+format.HeaderSize > trial.offset+int64(len(trial.raw))
	}
	bits := trial.decodeLast()
	return trial.disproved != allSizes || bits%8 != 6 && trial.blocks == trial.offset+int64(bits/8)
}
