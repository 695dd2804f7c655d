package target

import (
	"bytes"
	"slices"
	"sync"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
)

// largeSpecimen has several stripes in a span.
var largeSpecimen = sync.OnceValue(func() specimen {
	id, s := format.ID{4}, specimen{protection: sector.Protection{SectorSize: 512, Rows: 8, ParityPermille: 4000, Span: 250 << 10}}
	for i := range byte(6) {
		s.members = append(s.members, member{format.Entry{Name: string('a' + i), Size: 140 << 10}, noise(i, 140<<10)})
	}
	s.archive = protect(packed(id, "store", s.members), id, s.protection)
	return s
})

var largeText = sync.OnceValue(func() []byte { return armored(largeSpecimen().archive) })

// healLarge is heal for an archive of over 10 MB, with one long burst before the other steps.
func healLarge(data []byte) bool {
	in, s := input(data), largeSpecimen()
	flags, damaged := in.byte(), s.archive
	if flags&2 != 0 {
		damaged = largeText()
	}
	at, n := len(damaged)>>8*int(in.byte()), int(in.byte())<<14
	damaged = slices.Clone(damaged)
	clear(damaged[at:min(len(damaged), at+n)])
	damaged = harm(&in, damaged, 2)
	open := fileSource
	if flags&1 != 0 {
		open = pipeSource
	}
	got := readMembers(open(damaged))
	got.requireTrue(s.members)
	if flags&6 == 4 {
		repaired, err := with(open(damaged), repair)
		require(err != nil || bytes.Equal(repaired, s.archive), "repair succeeds, and does not give the original")
	}
	return got.err == nil
}

func healLargeSeeds() [][]byte {
	return [][]byte{{1, 1, 9}, {4, 0, 20, 11, 0, 99, 3, 0}, {2, 3, 1, 11, 0, 1, 0, 0}}
}
