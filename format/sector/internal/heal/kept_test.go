package heal

import (
	"bytes"
	"encoding/binary"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/stripes"
)

func TestKeptPayloadsAreFoundByPosition(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, spread := range []int64{0, 3} {
		g := geometry.Geometry{Shape: geometry.ShapeOf(512, 512), Permille: 100, Spread: spread, Span: 21_000}
		l := geometry.NewLayout(g, 70_001*g.Payload())
		for _, span := range []geometry.Span{l.SpanOf(g.Span), l.Last} {
			s, group := &spanResult{span: span}, stripes.GroupOf(&l, span, 1, 2)
			result := &groupResult{group: group, kept: make([][]keptRun, group.Count)}
			want, lost := map[int64][]byte{}, make([][]int64, group.Count)
			for turn := range 3 * group.Count {
				i, rebuilt := turn%group.Count, rng.IntN(2) == 0
				shards := [2][][]byte{make([][]byte, span.Depth), make([][]byte, span.Parity)}
				for part := range shards {
					for k := range shards[part] {
						position := group.Position(i, int64(k), part == 1)
						if position < 0 || rng.IntN(5) != 0 {
							continue
						}
						shards[part][k] = binary.BigEndian.AppendUint64(make([]byte, l.Payload()-8), rng.Uint64())
						if rebuilt && want[position] != nil {
							continue
						}
						if want[position] = shards[part][k]; rebuilt {
							lost[i] = append(lost[i], position)
						}
					}
				}
				s.keep(result, group.First+int64(i), shards[0], shards[1], rebuilt)
			}
			got := make([]byte, l.Payload())
			for position := range l.Total {
				if other, stripe := l.Stripe(position); other != span || stripe < group.First {
					continue
				}
				if kept, err := s.read(result, position, got); err != nil || kept != (want[position] != nil) || kept && !bytes.Equal(got, want[position]) {
					t.Fatalf("spread %d, position %d: kept %v, error %v", spread, position, kept, err)
				}
			}
			for i := range lost {
				// A record for each call, and not for each sector, keeps the memory small.
				if slices.Sort(lost[i]); !slices.Equal(result.rebuilt(i), lost[i]) || len(result.kept[i]) != 3 {
					t.Errorf("spread %d, stripe %d: other sectors are rebuilt, in %d records", spread, i, len(result.kept[i]))
				}
			}
			if !slices.Equal(result.allKept(), slices.Sorted(maps.Keys(want))) {
				t.Errorf("spread %d: other sectors are kept", spread)
			}
			s.payloads.Close()
		}
	}
}
