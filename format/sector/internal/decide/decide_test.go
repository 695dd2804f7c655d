package decide

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// The tests count addresses in sectors of this size.
const size = 512

// A model is a protected archive, named by the first byte of its id.
type model struct {
	name byte
	geometry.Layout
}

func newModel(name byte, data, permille int64) model {
	g := geometry.Geometry{Shape: geometry.ShapeOf(size, 64), Permille: permille, Span: 1 << 20}
	return model{name, geometry.NewLayout(g, data*g.Payload())}
}

var (
	a     = newModel('a', 12, 100)  // and 9 of parity
	b     = newModel('b', 4, 100)   // and 9
	brief = newModel('c', 2, 0)     // and none
	large = newModel('l', 20, 1000) // and 20
)

func sign(magic string, name byte) []byte {
	return append([]byte(magic), 1, 0, 0, 0, name, 0, 0, 0, 0, 0, 0, 0)
}

// at returns the runs that a scan gives for the positions from one up to another, standing at an address.
func (m model) at(address, from, to int64) (runs []*locate.Run) {
	add := func(length int64, slots extent.Extent) {
		if slots.Size() > 0 {
			runs = append(runs, &locate.Run{
				Identity: geometry.Identity{ID: format.ID{m.name}, Geometry: m.Geometry}, Length: length,
				Origin: (address - from) * size, Step: 1, Slots: extent.Set{slots}, Sign: sign(geometry.Magic, m.name),
			})
		}
	}
	add(0, extent.Extent{Start: from, End: min(to, m.FirstWithLength())})
	add(m.Length, extent.Extent{Start: max(from, m.FirstWithLength()), End: to})
	return runs
}

func (m model) whole(address int64) []*locate.Run { return m.at(address, 0, m.Total) }

// blocks returns a run of so many bytes from the start of an unprotected archive, at a byte's address.
func blocks(name byte, address, n int64, ended bool) []*locate.Run {
	r := &locate.Run{Kind: locate.Blocks, Origin: address, Step: 1, Slots: extent.Set{{End: n}}, Reach: n, Sign: sign(format.BlockMagic, name)}
	if r.ID[0] = name; ended {
		r.Length = n
	}
	return []*locate.Run{r}
}

func find(kind locate.Kind, address, n int64, err error) []*locate.Run {
	return []*locate.Run{{Kind: kind, Origin: address, Step: 1, Slots: extent.Set{{End: n}}, Sign: []byte("-----"), Err: err}}
}

func text(from, to int64) []*locate.Run {
	return append(find(locate.BeginMarker, from*size, 30, nil), find(locate.EndMarker, to*size-28, 28, nil)...)
}

// describe writes each archive as its name, with "!" if it is not recoverable.
func describe(archives []*Archive) string {
	var words []string
	for _, a := range archives {
		switch {
		case errors.Is(a.Err, format.ErrVersion):
			words = append(words, "newer")
		case a.Err != nil:
			words = append(words, "corrupt")
		case a.Kind == locate.BeginMarker:
			words = append(words, "text")
		case a.Recoverable:
			words = append(words, string(a.ID[:1]))
		default:
			words = append(words, string(a.ID[:1])+"!")
		}
	}
	return strings.Join(words, " ")
}

func chosenInText(holds bool) Input {
	return Input{Chosen: true, HoldsChosen: func(extent.Extent) bool { return holds }}
}

func describeResult(order, candidates []*Archive) string {
	if len(candidates) > 0 {
		return "ambiguous: " + describe(candidates)
	}
	return describe(order)
}

func TestOrder(t *testing.T) {
	type runs = [][]*locate.Run
	set := newModel('s', 12, 100)
	set.Volume = 7
	inVolumes := Input{Volumes: func(*Archive) int64 { return 21 * size }}
	for _, c := range []struct {
		name    string
		runs    runs
		sectors int64 // in the input
		want    string
		in      Input
		bytes   map[int64]string // that the input has at some addresses; the rest is zeros
		stores  []byte           // what healing shows
	}{
		{name: "nothing", sectors: 9},
		{name: "one after another", runs: runs{a.whole(0), blocks('u', 21*size, size, true), text(22, 25), b.whole(25)}, sectors: 38, want: "a u text b"},
		{name: "shuffled", runs: runs{a.at(0, 15, 21), a.at(6, 0, 5), a.at(11, 5, 15)}, sectors: 21, want: "a"},
		{name: "last sector repeated", runs: runs{b.whole(0), b.at(13, 12, 13)}, sectors: 14, want: "b"},
		{name: "restarted", runs: runs{a.at(0, 0, 20), a.whole(20)}, sectors: 41, want: "a"},
		{name: "restarted twice", runs: runs{a.at(0, 0, 18), a.at(18, 0, 7), a.whole(25)}, sectors: 46, want: "a"},
		{name: "restarted three times", runs: runs{a.at(0, 0, 20), a.at(20, 0, 20), a.at(40, 0, 20), a.whole(60)}, sectors: 81, want: "a"},
		{name: "last sector in front", runs: runs{a.at(0, 20, 21), a.whole(1)}, sectors: 22, want: "ambiguous: a! a"},
		{name: "twice, the second restarted", runs: runs{a.whole(0), a.at(21, 0, 7), a.whole(28)}, sectors: 49, want: "a a"},
		{name: "twice", runs: runs{a.whole(0), a.whole(21)}, sectors: 42, want: "a a"},
		{name: "twice, and cut short", runs: runs{a.whole(0), a.at(21, 0, 3)}, sectors: 24, want: "a a!"},
		{name: "once or twice", runs: runs{b.whole(0), b.at(13, 0, 4)}, sectors: 17, want: "ambiguous: b b"},
		{name: "once or twice, chosen", runs: runs{b.whole(0), b.at(13, 0, 4)}, sectors: 17, in: Input{Chosen: true}, want: "b"},

		{name: "tail cut", runs: runs{a.at(0, 0, 13), brief.whole(13), b.whole(15)}, sectors: 28, want: "a c b"},
		{name: "head cut", runs: runs{a.whole(0), b.at(21, 3, 13)}, sectors: 31, want: "a b"},
		{name: "tail cut, or overwritten", runs: runs{a.at(0, 0, 19), brief.whole(19)}, sectors: 21, want: "ambiguous: a c"},
		{name: "first beyond repair", runs: runs{a.at(0, 0, 5), b.whole(5)}, sectors: 18, want: "a! b"},

		{name: "over the start", runs: runs{b.whole(0), large.at(13, 13, 40)}, sectors: 40, want: "ambiguous: b l"},
		{name: "over the start, but for a sector", runs: runs{large.at(0, 0, 1), b.at(1, 1, 13), large.at(13, 13, 40)}, sectors: 40, want: "ambiguous: l b"},
		{name: "over the start of a lost one", runs: runs{b.whole(0), a.at(13, 13, 21)}, sectors: 21, want: "ambiguous: b a!"},
		{name: "text over the start", runs: runs{text(0, 5), large.at(5, 5, 40)}, sectors: 40, want: "ambiguous: text l"},
		{name: "text over the start, chosen", runs: runs{text(0, 5), large.at(5, 5, 40)}, sectors: 40, in: chosenInText(false), want: "text l"},
		{name: "text over the start, with the chosen id too", runs: runs{text(0, 5), large.at(5, 5, 40)}, sectors: 40, in: chosenInText(true), want: "ambiguous: text l"},
		{name: "lost, over the start", runs: runs{a.at(0, 0, 3), a.at(13, 13, 21), large.at(21, 21, 40), large.at(3, 3, 4)}, sectors: 40, want: "ambiguous: a! l"},
		{name: "text over the start, but for a sector", runs: runs{large.at(0, 0, 1), text(0, 9)[1:], large.at(9, 9, 40)}, sectors: 40, bytes: map[int64]string{size: strings.Repeat("A", 8*size)}, want: "ambiguous: l corrupt"},
		{name: "stale end marker after a hole", runs: runs{large.at(0, 0, 1), text(0, 9)[1:], large.at(9, 9, 40)}, sectors: 40, want: "l"},
		{name: "text that has lost its start", runs: runs{text(0, 9)[1:]}, sectors: 9, bytes: map[int64]string{size: "iUhNUw" + strings.Repeat("A", 58)}, want: "text"},
		{name: "stale end of text", runs: runs{large.at(0, 0, 8), text(0, 9)[1:], large.at(9, 9, 40)}, sectors: 40, want: "l"},
		{name: "stale start", runs: runs{a.at(0, 0, 3), large.at(3, 3, 40)}, sectors: 40, want: "l"},
		{name: "over the middle", runs: runs{large.at(0, 0, 5), b.whole(5), large.at(18, 18, 40)}, sectors: 40, want: "l"},
		{name: "between sectors", runs: runs{large.at(0, 0, 5), b.whole(5), large.at(18, 5, 40)}, sectors: 53, want: "ambiguous: l b"},
		{name: "left out, inside", runs: runs{a.at(0, 0, 5), find(locate.LeftOut, 5*size, size, format.ErrVersion), a.at(6, 6, 21)}, sectors: 21, want: "a"},
		{name: "left out, after", runs: runs{a.whole(0), find(locate.LeftOut, 21*size, size, format.ErrVersion)}, sectors: 22, want: "a newer"},

		{name: "stored", runs: runs{blocks('u', 100, 200, true), a.at(1, 1, 21)}, sectors: 21, stores: sign(format.BlockMagic, 'u'), want: "a"},
		{name: "not stored", runs: runs{blocks('u', 100, 200, true), a.at(1, 1, 21)}, sectors: 21, want: "ambiguous: u a"},
		{
			name: "stored, in the remains of a sector", runs: runs{blocks('u', 100, 200, true), a.whole(9)}, sectors: 30,
			bytes: map[int64]string{0: string(sign(geometry.Magic, 'a'))}, stores: sign(format.BlockMagic, 'u'), want: "a",
		},
		{name: "own blocks, far away", runs: runs{a.whole(0), blocks('a', 50*size, 80, false)}, sectors: 60, stores: sign(format.BlockMagic, 'a'), want: "a"},

		{name: "stump", runs: runs{a.whole(0)}, sectors: 22, bytes: map[int64]string{21 * size: geometry.Magic + "\x01"}, want: "a corrupt"},
		{name: "stump of a second copy", runs: runs{a.whole(0)}, sectors: 22, bytes: map[int64]string{21 * size: string(sign(geometry.Magic, 'a')) + "\x00\x00\x00\x00\x00\x00"}, want: "a corrupt"},
		{name: "stump of its own later sector", runs: runs{a.whole(0)}, sectors: 22, bytes: map[int64]string{21 * size: string(sign(geometry.Magic, 'a')) + "\x07"}, want: "a"},
		{name: "stump of another's later sector", runs: runs{a.whole(0)}, sectors: 22, bytes: map[int64]string{21 * size: geometry.Magic + "\x01...other id\x07"}, want: "a corrupt"},
		{name: "stump of its own later sector, with flipped bits", runs: runs{a.whole(0)}, sectors: 22, bytes: map[int64]string{21 * size: string(sign(geometry.Magic, 'a'^3)) + "\x07"}, want: "a"},
		{name: "stump of another before a lost start", runs: runs{a.at(2, 1, 21)}, sectors: 22, bytes: map[int64]string{0: geometry.Magic + "\x01...other id", 32: "span"}, want: "corrupt a"},
		{name: "flipped first block", runs: runs{a.whole(1)}, sectors: 22, bytes: map[int64]string{0: "\x8aHMC"}, want: "corrupt a"},
		{name: "stump of the future", runs: runs{a.whole(0)}, sectors: 22, bytes: map[int64]string{21 * size: geometry.Magic + "\x02"}, want: "a newer"},
		{name: "other bytes after sectors", runs: runs{a.whole(0)}, sectors: 22, bytes: map[int64]string{21 * size: "other"}, want: "a"},
		{name: "other bytes after blocks", runs: runs{blocks('u', 0, size, true)}, sectors: 2, bytes: map[int64]string{size: "other"}, want: "u corrupt"},
		{name: "the rest of a device", runs: runs{blocks('u', 0, size, true)}, sectors: 2, bytes: map[int64]string{size: "other"}, in: Input{Device: true}, want: "u"},
		{name: "armor without markers", runs: runs{b.whole(0)}, sectors: 15, bytes: map[int64]string{14 * size: "iUhNUw" + strings.Repeat("A", 58)}, want: "b corrupt"},
		{name: "armor in the remains of a sector", runs: runs{b.whole(0)}, sectors: 14, bytes: map[int64]string{13 * size: "iUhNUw" + strings.Repeat("A", 58) + "\n\x80\x01\xc3"}, want: "b"},
		{name: "armor with a flipped bit", runs: runs{b.whole(0)}, sectors: 14, bytes: map[int64]string{13 * size: "iUhNUw" + strings.Repeat("A", 58) + "\n\xc1"}, want: "b corrupt"},
		{name: "text over an older one, shortened", runs: runs{text(0, 5), a.at(5, 7, 21)}, sectors: 19, want: "ambiguous: text a"},
		{name: "text over an older one, lengthened", runs: runs{text(0, 9), a.at(9, 7, 21)}, sectors: 23, want: "ambiguous: text a"},
		{name: "text over an older one, without its start", runs: runs{text(0, 5)[1:], a.at(5, 7, 21)}, sectors: 19, want: "ambiguous: text a"},
		{name: "an archive after a cut volume", runs: runs{set.at(0, 0, 3), brief.whole(3), set.at(5, 7, 21)}, sectors: 19, want: "ambiguous: s c"},
		{name: "text before a cut head", runs: runs{text(0, 9), a.at(9, 2, 21)}, sectors: 28, want: "text a"},
		{name: "twice, with a lost end", runs: runs{a.at(0, 0, 20), a.whole(21)}, sectors: 42, want: "a a"},
		{name: "a lost end, other bytes, and a new try", runs: runs{a.at(0, 0, 20), a.whole(22)}, sectors: 43, want: "ambiguous: a a"},
		{name: "a lost end, another archive, and a second time", runs: runs{a.at(0, 0, 20), brief.whole(21), a.whole(23)}, sectors: 44, want: "a c a"},
		{name: "an archive in a volume", runs: runs{set.at(0, 0, 8), brief.whole(8), set.at(10, 10, 21)}, sectors: 21, want: "s"},
		{name: "an archive between two volumes", runs: runs{set.at(0, 0, 7), brief.whole(7), set.at(9, 14, 21)}, sectors: 16, want: "ambiguous: s c"},
		{name: "end of armor alone", runs: runs{b.whole(0), text(13, 15)[1:]}, sectors: 15, want: "b corrupt"},

		{name: "stale volume", runs: runs{set.at(0, 0, 14), a.at(14, 0, 3)}, sectors: 17, in: inVolumes, want: "s"},
		{name: "stale volume after the last", runs: runs{set.whole(0), a.at(21, 0, 3)}, sectors: 24, in: inVolumes, want: "ambiguous: s a!"},
		{name: "two archives in a set", runs: runs{set.at(0, 0, 14), brief.whole(14)}, sectors: 16, in: inVolumes, want: "ambiguous: s c"},
	} {
		t.Run(c.name, func(t *testing.T) {
			input := make([]byte, c.sectors*size)
			for address, s := range c.bytes {
				copy(input[address:], s)
			}
			c.in.End = int64(len(input))
			c.in.Peek = func(address, n int64) []byte { return input[address:][:n] }
			c.in.Heal = func(a *Archive, _ extent.Extent) ([]byte, bool) { return bytes.Clone(c.stores), a.Recoverable }
			order, candidates, err := Order(Group(slices.Concat(c.runs...), c.in), c.in)
			if got := describeResult(order, candidates); got != c.want || err != nil {
				t.Errorf("got %q, %v; want %q", got, err, c.want)
			}
		})
	}
}

func TestRange(t *testing.T) {
	got := Group(slices.Concat(a.at(2, 5, 9), a.at(8, 9, 18), a.at(17, 17, 18)), Input{})[0]
	want := fmt.Sprint(extent.Extent{Start: 2 * size, End: 18 * size}, extent.Extent{Start: -3 * size, End: 21 * size}, 13*size, size, true)
	if s := fmt.Sprint(got.Extent, got.Range, got.Bytes, got.Repeats, got.Recoverable); s != want {
		t.Errorf("extent, range, bytes, repeats, recoverable: %s, want %s", s, want)
	}
}

func TestThousandsInOnePlaceAreRefused(t *testing.T) {
	var runs []*locate.Run
	for i := range int64(4000) {
		r := newModel('a', 5000, 0).at(i, i, i+1)[0]
		r.ID[1], r.ID[2] = byte(i), byte(i>>8)
		runs = append(runs, r)
	}
	if _, _, err := Order(Group(runs, Input{}), Input{}); !errors.Is(err, format.ErrLimit) {
		t.Errorf("got %v, want the class limit", err)
	}
}
