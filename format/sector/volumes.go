package sector

import (
	"fmt"

	"github.com/hamper-archive/hamper/format"
)

// inVolumes reports whether a was packed in volumes, and the input has several.
func (a *archive) inVolumes() bool {
	return len(a.m.numbered) > 1 && (a.id.spread != 0 || a.id.volume != 0)
}

// claimVolumes gives out a, the first pending archive, unless other volumes have
// all of another: nothing tells which of the two is stale. It needs the lock.
func (m *Medium) claimVolumes(a *archive) (*Stream, error) {
	for _, b := range m.pending[1:] {
		if b.inVolumes() && b.complete() && b.home(b.first.position) == b.first.address {
			mine, _ := a.id.place(a.first.position)
			other, _ := b.id.place(b.first.position)
			return nil, fmt.Errorf("%w: volume %d is of the archive %v, but volume %d of %v; move the volumes of one of them away",
				format.ErrCorrupt, other+1, b.id.id, mine+1, a.id.id)
		}
	}
	return m.claim(a)
}
