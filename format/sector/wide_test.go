package sector

import (
	"bytes"
	"testing"

	"github.com/hamper-archive/hamper/format/sector/internal/stripes"
)

// It must not run beside other tests.
func TestWideGroupsGiveTheSameSectorsAndHeal(t *testing.T) {
	usual := stripes.CachedSpan
	defer func() { stripes.CachedSpan = usual }()
	stream := noise(1, 9_000_000)
	for _, spread := range []int{0, 3} {
		p := Protection{SectorSize: 512, Rows: 512, ParityPermille: 100, Spread: spread}
		stripes.CachedSpan = usual
		want := protect(t, 1, p, stream)
		stripes.CachedSpan = 0
		if !bytes.Equal(protect(t, 1, p, stream), want) {
			t.Errorf("spread %d: other sectors", spread)
		}
		if err := expect(asFile(t, spoil(t, want, 1, "burst=40%:8.5%")), stream); err != nil {
			t.Errorf("spread %d: %v", spread, err)
		}
	}
}
