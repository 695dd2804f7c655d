package reference

import (
	"bytes"
	"maps"
	"slices"
)

// A Recovery does what the specification leaves to a reader: decoding both codes together, and
// damaged text. This package does neither, but applies "Which archive is meant" to what one gives.
type Recovery interface {
	// Sectors returns the damaged sectors of an input by address, as they were written.
	Sectors(input []byte) map[int64][]byte
	// Mended returns protected archives as they were written. What is found of one heals.
	Mended() [][]byte
	// MendsEarly tells whether such an archive, whose extent starts at an address, is recoverable in the rule too.
	MendsEarly(address int64) bool
	// IsText tells whether an input starts with armor, which may have lost its begin marker.
	IsText(input []byte) bool
	// Text decodes damaged armor, and returns where in the result each later part of it starts.
	Text(text []byte) (decoded []byte, parts []int64)
}

// finds returns the finds of the input by address. Damaged sectors hide no other.
func (in input) finds() ([]*find, error) {
	if in.recovery == nil {
		return findAll(in.bytes, nil)
	}
	var damaged []*find
	sectors := in.recovery.Sectors(in.bytes)
	for _, at := range slices.Sorted(maps.Keys(sectors)) {
		damaged = append(damaged, sectorAt(at, sectors[at]))
	}
	valid, err := findAll(in.bytes, damaged)
	finds := slices.Clone(valid)
	for _, x := range damaged {
		if x.damaged = !slices.ContainsFunc(valid, func(y *find) bool { return y.sector != nil && y.from == x.from }); x.damaged {
			finds = append(finds, x)
		}
	}
	if in.recovery.IsText(in.bytes) && (len(valid) == 0 || valid[0].from > 0) {
		finds = append(finds, &find{interval: interval{0, 1}, checked: 1, header: in.bytes[:min(len(in.bytes), 48)], marker: &marker{begins: true}})
		if i := slices.IndexFunc(valid, func(x *find) bool { return x.marker != nil }); i >= 0 {
			valid[i].marker.headless = false
		}
	}
	slices.SortStableFunc(finds, byAddress)
	return finds, err
}

// withoutCutSectors drops the damaged sectors that were cut short.
func withoutCutSectors(finds []*find) []*find {
	return slices.DeleteFunc(slices.Clone(finds), func(x *find) bool { return x.damaged && isCutShort(x, finds) })
}

// isCutShort tells whether x is the last sector of its archive or spread volume, and a text or a
// run with another id starts in it and goes on beyond it. The finds come by address.
func isCutShort(x *find, finds []*find) bool {
	s := x.sector
	if s == nil || s.length == 0 || s.position+s.unit() < s.layout(s.length).total {
		return false
	}
	return slices.ContainsFunc(finds, func(y *find) bool {
		switch {
		case y.from <= x.from || y.from >= x.checked:
			return false
		case y.marker != nil:
			return y.marker.begins && !slices.ContainsFunc(finds, func(z *find) bool {
				return z.marker != nil && !z.marker.begins && y.from < z.from && z.to <= x.to
			})
		}
		run := slices.DeleteFunc(slices.Clone(finds), func(z *find) bool { return z.id != y.id || z.damaged != y.damaged || startOf(z) != startOf(y) })
		return y.id != x.id && run[0] == y && run[len(run)-1].to > x.to
	})
}

func (c *candidate) hasDamaged() bool {
	return slices.ContainsFunc(c.finds, func(x *find) bool { return x.damaged })
}

// mend gives c the payloads of the mended archive that has its identity and length, and the most of its
// valid payloads. That must be half of them: more stale ones are an archive in their own right.
func (in input) mend(c *candidate) *candidate {
	if in.recovery == nil {
		return c
	}
	valid := slices.DeleteFunc(slices.Clone(c.finds), func(x *find) bool { return x.damaged })
	own, most := c.first().sector, (len(valid)+1)/2-1
	for _, archive := range in.recovery.Mended() {
		var sectors []*find
		if !bytes.HasPrefix(archive, c.first().header[:16]) {
			continue
		}
		for b := range slices.Chunk(archive, own.shape.size()) {
			sectors = append(sectors, sectorAt(0, b))
		}
		last, written, same := sectors[len(sectors)-1].sector, payloads(sectors), 0
		for _, x := range valid {
			if bytes.Equal(x.sector.payload, written[x.sector.position]) {
				same++
			}
		}
		if last.identity == own.identity && (c.layout == nil || c.layout.L == last.length) && same > most {
			c.mended, most = written, same
		}
	}
	c.recoverable = c.recoverable || c.heals() && in.recovery.MendsEarly(c.first().from)
	return c
}

// heals tells whether all of the stream can be had.
func (c *candidate) heals() bool { return c.recoverable || c.layout != nil && c.mended != nil }

// payloads returns those that healing starts from, by position.
func (c *candidate) payloads() map[int64][]byte {
	if c.mended != nil {
		return c.mended
	}
	return payloads(c.finds)
}

// recoverText is dearmor for a reader that recovers. Only text that comes first may have lost its begin marker.
func (in input) recoverText(markers []*find, end int64) (text input, err error) {
	start, last := markers[0].from, markers[len(markers)-1]
	if start == in.firstFind {
		start = 0
	} else if !markers[0].marker.begins {
		err = corrupt("an end marker has no begin marker")
	}
	if !last.marker.begins && (end < int64(len(in.bytes)) || beginsAsArchive(in.bytes[last.to:])) {
		end = last.to
	}
	text = input{decoded: true, recovery: in.recovery, endsTwice: slices.ContainsFunc(markers, func(x *find) bool { return x.marker.headless })}
	text.bytes, text.parts = in.recovery.Text(in.text[start:end])
	return text, err
}
