package target

import (
	"slices"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
)

// largePiece returns an archive of over 1 MiB, which a reader of a file does not scan
// before it meets damage: with several stripes, with several spans, or unprotected.
var largePiece = remember(func(choice int) *piece {
	c := []struct {
		sector.Protection
		size int
	}{
		{sector.Protection{SectorSize: 4096, Rows: 512, ParityPermille: 100}, 940 << 10},
		{sector.Protection{SectorSize: 4096, Rows: 64, ParityPermille: 250, Span: 150 << 10}, 750 << 10},
		{sector.Protection{SectorSize: 512, Rows: 8, ParityPermille: 500}, 720 << 10},
		{sector.Protection{}, 1030 << 10},
	}[choice]
	id, stored := format.ID{4, byte(choice)}, pieceOf(kind{number: 7, id: 7, protection: sector.Protection{SectorSize: 512, Rows: 64, ParityPermille: 500}})
	members := []member{fileOf("stored.hamp", stored.archive)}
	for i := range byte(6) {
		members = append(members, fileOf(string('a'+i), noise(i, c.size/6)))
	}
	p := newPiece(id, c.Protection, members, packedIn(id, codecs.Options{Codec: "store"}, 64<<10, members))
	p.stored = stored
	return p
})

// healLarge lets a large archive meet a fate, with a small one written over it, before
// or after it. Damage within the margin must heal.
func healLarge(data []byte) bool {
	in := input(data)
	flags := in.byte()
	large, small := largePiece(int(flags&3)), pieceOf(readKind(&in, 0))
	whole := section{piece: small, bytes: small.archive, heals: true}
	var h *history
	switch flags >> 2 & 7 {
	case 1:
		h = historyOf(small.befall(&in, large))
	case 2:
		h = historyOf(large.befall(&in, pieceOf(kind{number: 9, id: 9})), whole)
	case 3:
		h = historyOf(whole, large.befall(&in, pieceOf(kind{number: 9, id: 9})))
	default:
		s := large.befall(&in, small)
		s.asText = flags>>2&7 == 7
		h = historyOf(s)
	}
	if flags&0xc0 == 0xc0 {
		h.harm(&in, 2)
	}
	file, _ := h.check()
	return file.err == nil
}

func healLargeSeeds() (seeds [][]byte) {
	for f := range byte(fates) {
		place := []byte{0, 2, 0, 3, 7}[f%5]
		if fate(f) == badlyOverOlder {
			place = 1
		}
		seeds = append(seeds, slices.Concat([]byte{f%3 | place<<2}, []byte{0, 0, 0, 1, 0, 3}, []byte{f, 250, 0, 17 * f, 0}))
	}
	return seeds
}
