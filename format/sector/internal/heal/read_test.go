package heal

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/parity"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
	"github.com/hamper-archive/hamper/format/sector/internal/surface"
)

// oneStripe returns a stream, and its 100 data and 10 parity sectors.
func oneStripe(t *testing.T) (l geometry.Layout, stream, sectors []byte) {
	g := geometry.Geometry{Shape: geometry.ShapeOf(512, 512), Permille: 100, Span: 1000}
	l, stream = geometry.NewLayout(g, 100*g.Payload()), make([]byte, 100*g.Payload())
	_, _ = rand.NewChaCha8([32]byte{}).Read(stream)
	sectors = make([]byte, l.Total*l.Size())
	var shards [][]byte
	for sector := range slices.Chunk(sectors, 512) {
		copy(l.Body(sector), stream[min(len(shards)*int(l.Payload()), len(stream)):])
		shards = append(shards, l.Body(sector))
	}
	if err := new(parity.Coder).Encode(shards[:100], shards[100:]); err != nil {
		t.Fatal(err)
	}
	sealer := geometry.NewSealer(g.Shape)
	for position := range l.Total {
		sealer.Seal(sectors[position*512:][:512], l.Header(format.ID{}, position))
	}
	return l, stream, sectors
}

// without returns the Archive of which the sectors at some positions are zeros, and were not found.
func without(t *testing.T, l geometry.Layout, sectors []byte, lost extent.Extent) *Archive {
	input := slices.Clone(sectors)
	clear(input[lost.Start*512 : lost.End*512])
	run := &locate.Run{Identity: geometry.Identity{Geometry: l.Geometry}, Length: l.Length, Step: 1, Slots: extent.Set{{End: l.Total}}}
	run.Slots.Remove(lost)
	c := Config{
		Identity: run.Identity, Length: l.Length, Cache: NewCache(), Home: func(position int64) int64 { return position * 512 },
		In: surface.NewFiles(t.Context(), surface.File{ReaderAt: bytes.NewReader(input), Size: int64(len(input))}),
	}
	t.Cleanup(c.Cache.Close)
	return New(t.Context(), c, []*locate.Run{run})
}

func TestParityRebuildsUpToItsCount(t *testing.T) {
	l, stream, sectors := oneStripe(t)
	for _, lost := range []extent.Extent{{}, extent.Of(0, 10), extent.Of(95, 10), extent.Of(40, 3)} {
		a, got := without(t, l, sectors, lost), make([]byte, len(stream)+1)
		if n, err := a.Read(got, 0, true); !errors.Is(err, io.EOF) || !bytes.Equal(got[:n], stream) {
			t.Errorf("without %v: %d bytes, error %v", lost, n, err)
		}
		audit, err := a.Audit()
		if err != nil || int64(audit.Margin) != 10-lost.Size() || audit.Rebuilt != lost.Size() {
			t.Errorf("without %v: margin %d, %d rebuilt, error %v", lost, audit.Margin, audit.Rebuilt, err)
		}
		var patched extent.Set
		err = a.Patch(audit, func(position int64, sector []byte) error {
			if bytes.Equal(sector, sectors[position*512:][:512]) {
				patched.Add(extent.Of(position, 1))
			}
			return nil
		})
		if err != nil || patched.Size() != lost.Size() || patched.Shared(lost) != lost.Size() {
			t.Errorf("without %v: patched %v, error %v", lost, patched, err)
		}
	}
}

func TestWhatIsNotRebuiltIsAHole(t *testing.T) {
	l, stream, sectors := oneStripe(t)
	for lost, rebuild := range map[int64]bool{11: true, 1: false} {
		got := make([]byte, len(stream))
		n, err := without(t, l, sectors, extent.Of(40, lost)).Read(got, 0, rebuild)
		if hole, ok := errors.AsType[*Hole](err); !ok || hole.Start != 40*l.Payload() || !bytes.Equal(got[:n], stream[:hole.Start]) {
			t.Errorf("%d lost: %d bytes, error %v", lost, n, err)
		}
	}
}
