package walk

import (
	"context"
	"math"
	"sort"
	"sync"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
)

// maxFillers bounds the positions at which a survey notes entries without bytes.
const maxFillers = 1 << 20

// A survey is a [blocks.Survey]. It reads the seek table and the index when it is first asked.
type survey struct {
	read func()

	tables  tables
	fillers map[int64]int
	known   []positions // ascending; at these, the index has lost no record
	next    int64       // the number that the next record should have
}

// positions are those from first to last.
type positions struct{ first, last int64 }

func newSurvey(ctx context.Context, s *blocks.Stream) *survey {
	v := new(survey)
	v.read = sync.OnceFunc(func() {
		from := s.Keep(blocks.Cursor{})
		if s.Seekable() {
			if end, _ := s.Tail(ctx); end != nil { // without it the way is only longer
				from = blocks.Cursor{At: end.End.IndexOffset, Offset: end.End.IndexOffset}
			}
		}
		encoder, _ := registry.NewEncoder(codecs.Options{}) // the defaults are valid
		v.tables = tables{rows: seekRows(ctx, s, from), encoder: encoder, shortfalls: map[int64]int{}}
		v.fillers = map[int64]int{}
		whole, listing := false, false // the index's end; the previous block is a part of it
		survivors(ctx, s, from, format.KindIndex, func(b *blocks.Block) {
			if listing && !b.Gap && (b.Kind == format.KindSeek || b.Kind == format.KindEnd) {
				whole = true
			}
			listing = b.Table != nil
			for i := 0; listing && i < len(b.Table.Records); i++ {
				v.add(&b.Table.Records[i])
			}
		})
		if !whole {
			v.tables.skip()
		} else if len(v.fillers) < maxFillers {
			v.known[len(v.known)-1].last = math.MaxInt64
		}
		v.tables.finish()
	})
	return v
}

// add takes the next record that has survived, and may change it.
func (v *survey) add(r *format.Record) {
	follows := r.Number == v.next
	if v.next = r.Number; !r.Continuing {
		v.next++
	}
	if len(v.fillers) < maxFillers {
		if !follows || len(v.known) == 0 {
			v.known = append(v.known, positions{first: r.Position + 1})
		}
		v.known[len(v.known)-1].last = r.Position + r.Length - 1
		if r.Length == 0 || r.Withdrawn { // The last record of a withdrawn entry has no bytes.
			end := r.Position + r.Length
			v.fillers[end] = min(v.fillers[end]+blockSize(*r), format.MaxBlockSize)
		}
	}
	if !follows {
		v.tables.skip()
	}
	v.tables.add(r)
}

// blockSize returns the most that a record adds to the stream, with a block of its own or not.
func blockSize(r format.Record) int {
	const deltas = 32 // may be longer than the values
	var table format.TableBuilder
	if table.Add(&r) != nil {
		return format.MaxBlockSize
	}
	return format.HeaderSize + len(table.Append(nil, 0)) + deltas
}

func (v *survey) Shortfall(offset int64) (most int, ok bool) {
	v.read()
	most, ok = v.tables.shortfalls[offset]
	return most, ok
}

func (v *survey) Filler(position int64) (most int, ok bool) {
	v.read()
	i := sort.Search(len(v.known), func(i int) bool { return v.known[i].last >= position })
	return v.fillers[position], i < len(v.known) && v.known[i].first <= position
}
