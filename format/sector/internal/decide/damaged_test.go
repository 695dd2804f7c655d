package decide

import (
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// voted is [model.at] for damaged sectors.
func (m model) voted(address, from, to int64) []*locate.Run {
	runs := m.at(address, from, to)
	for _, r := range runs {
		r.Damaged = true
	}
	return runs
}

// asRead says of damaged runs that no bit of their length has flipped.
func asRead(runs []*locate.Run) []*locate.Run {
	for _, r := range runs {
		r.AsRead = r.Slots.Size()
	}
	return runs
}

func TestDamagedSectors(t *testing.T) {
	type runs = [][]*locate.Run
	misnamed, longer := model{'x', a.Layout}, newModel('a', 14, 100)
	even, odd := model{'l', geometry.NewLayout(large.Geometry, large.Length-2)}, model{'l', geometry.NewLayout(large.Geometry, large.Length-1)}
	for _, c := range []struct {
		name      string
		runs      runs
		sectors   int64 // in the input
		confirmed bool  // by mending
		want      string
		damaged   int64 // sectors that count, in all archives
	}{
		{name: "two", runs: runs{a.voted(0, 0, 2)}, sectors: 2},
		{name: "three", runs: runs{a.voted(0, 0, 3)}, sectors: 3, want: "a!", damaged: 3},
		{name: "all", runs: runs{a.voted(0, 0, 21)}, sectors: 21, want: "a", damaged: 21},
		{name: "needed", runs: runs{a.at(0, 0, 5), a.voted(5, 5, 21)}, sectors: 21, want: "a", damaged: 16},
		{name: "not needed", runs: runs{a.at(0, 0, 5), a.voted(5, 5, 9), a.at(9, 9, 21)}, sectors: 21, want: "a"},

		{name: "wrong positions", runs: runs{a.at(0, 0, 8), a.voted(8, 0, 4), a.at(12, 12, 21)}, sectors: 21, want: "a"},
		{name: "wrong id", runs: runs{a.voted(0, 0, 8), misnamed.voted(8, 8, 12), a.voted(12, 12, 21)}, sectors: 21, confirmed: true, want: "a", damaged: 17},
		{name: "wrong length", runs: runs{a.voted(0, 0, 17), longer.voted(17, 17, 21)}, sectors: 21, confirmed: true, want: "a", damaged: 17},
		{name: "length wrong by a bit", runs: runs{odd.voted(0, 0, 38), even.at(38, 38, 40)}, sectors: 40, want: "l", damaged: 38},
		{name: "length wrong by a bit, and none valid", runs: runs{odd.voted(0, 0, 38), asRead(even.voted(38, 38, 40))}, sectors: 40, want: "l", damaged: 40},
		{name: "another length elsewhere", runs: runs{odd.voted(0, 0, 40), even.whole(40)}, sectors: 80, want: "l l", damaged: 40},

		{name: "few beside another", runs: runs{a.whole(0), b.voted(21, 0, 13)}, sectors: 34, want: "a b!", damaged: 13},
		{name: "few beside another, confirmed", runs: runs{a.whole(0), b.voted(21, 0, 13)}, sectors: 34, confirmed: true, want: "a b", damaged: 13},
		{name: "many beside another", runs: runs{a.whole(0), large.voted(21, 0, 40)}, sectors: 61, want: "a l", damaged: 40},

		{
			name: "twice, and the valid ones make it once", sectors: 80, want: "l l", damaged: 60,
			runs: runs{large.at(0, 0, 10), large.voted(10, 10, 40), large.voted(40, 0, 30), large.at(70, 30, 40)},
		},
		{
			name: "twice, with two thirds of one", sectors: 80, want: "ambiguous: l l", damaged: 48,
			runs: runs{large.at(0, 0, 10), large.voted(10, 10, 28), large.voted(40, 0, 30), large.at(70, 30, 40)},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			in := Input{
				Extent: extent.Extent{End: c.sectors * size},
				Peek:   func(_, n int64) []byte { return make([]byte, n) },
				Heal:   func(a *Archive, _ extent.Extent) ([]byte, bool) { return nil, a.Recoverable },
			}
			in.Confirms = func(*Archive) bool { return c.confirmed }
			order, candidates, err := Order(Group(slices.Concat(c.runs...), in), in)
			var damaged int64
			for _, a := range order {
				damaged += a.Damaged / size
			}
			if got := describeResult(order, candidates); got != c.want || damaged != c.damaged || err != nil {
				t.Errorf("got %q with %d damaged sectors, %v; want %q with %d", got, damaged, err, c.want, c.damaged)
			}
		})
	}
}
