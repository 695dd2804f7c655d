package walk

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

// salvage walks a stream that has sectors in every way, with holes from each even
// offset up to the next. All ways must save the same.
func salvage(t *testing.T, archive []byte, items []craft.Item, holes ...int64) (first outcome) {
	t.Helper()
	for i, w := range ways {
		f := &craft.Faulty{Data: archive}
		for hole := range slices.Chunk(holes, 2) {
			f.Lose(hole[0], hole[1], nil)
		}
		w.sectors = true
		o := w.walk(t, f, items)
		if i == 0 {
			first = o
		} else if !reflect.DeepEqual(o.Missing, first.Missing) || !reflect.DeepEqual(o.saved, first.saved) || o.guessed != first.guessed {
			t.Errorf("%s lacks %v, and %s %v", w.name, o.Missing, ways[0].name, first.Missing)
		}
	}
	return first
}

func body(h format.Header) int64 { return h.Offset + format.HeaderSize }
func end(h format.Header) int64  { return h.Offset + h.Size() }

func (o outcome) expect(t *testing.T, what string, missing ...format.Extent) {
	t.Helper()
	if got := slices.Concat(o.Missing...); !slices.Equal(got, missing) || o.Unnamed {
		t.Errorf("%s: missing %v (unnamed: %v), want %v", what, got, o.Unnamed, missing)
	}
}

func part(offset, length int64) format.Extent { return format.Extent{Offset: offset, Length: length} }

func TestAStoredBlockLosesOnlyTheBytesInItsHoles(t *testing.T) {
	items := sample()
	archive := craft.Archive(craft.Options{Codec: "store"}, items...)
	var owners []string // of each byte of the content
	for _, it := range items {
		owners = append(owners, slices.Repeat([]string{it.Name}, len(it.Data))...)
	}
	tables, data := craft.Headers(archive, format.KindEntries), craft.Headers(archive, format.KindData)
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		var holes []int64
		lost := map[string]int{}
		for i, h := range data {
			from := random.IntN(h.RawLength)
			to := min(from+random.IntN(600)+1, h.RawLength)
			switch random.IntN(4) {
			case 0:
				continue
			case 1: // the headers too, as long as those of the next chunk survive
				if i%2 == int(seed%2) && i < len(data)-1 {
					holes, from = append(holes, []int64{tables[i].Offset, h.Offset}[random.IntN(2)], body(h)), 0
				}
			}
			holes = append(holes, body(h)+int64(from), body(h)+int64(to))
			for _, name := range owners[h.Position:][from:to] {
				lost[name]++
			}
		}
		o := salvage(t, archive, items, holes...)
		for _, it := range items {
			if o.saved[it.Name] != len(it.Data)-lost[it.Name] || o.whole[it.Name] != (lost[it.Name] == 0) {
				t.Fatalf("seed %d: %s has %d of %d bytes, with %d in holes", seed, it.Name, o.saved[it.Name], len(it.Data), lost[it.Name])
			}
		}
	}
}

func TestABlockWithoutItsHeaderIsFoundByWhatIsLeft(t *testing.T) {
	items := []craft.Item{craft.File("f", craft.Noise(1, 40*4096))}
	archive := craft.Archive(craft.Options{}, items...)
	tables, data := craft.Headers(archive, format.KindEntries), craft.Headers(archive, format.KindData)
	index, seek := craft.Headers(archive, format.KindIndex)[0], craft.Headers(archive, format.KindSeek)[0]
	header, chunk := []int64{data[20].Offset, body(data[20]) + 10}, []int64{tables[20].Offset, body(data[20]) + 10}
	const at = 20 * 4096
	for _, c := range []struct {
		name    string
		holes   []int64
		missing []format.Extent
	}{
		{"by its entries block", append(header, index.Offset, end(seek)), []format.Extent{part(at, 10)}},
		{"by the seek table", chunk, []format.Extent{part(at, 10)}},
		{"by the seek table, without an index", append(chunk, index.Offset, end(index)), []format.Extent{part(at, 10)}},
		{"by a seek table with holes", append(chunk, body(seek), body(seek)+100, end(seek)-30, end(seek)), []format.Extent{part(at, 10)}},
		{"without its row", append(chunk, body(seek)+20*28+27, body(seek)+21*28), []format.Extent{part(at, 4096)}},
		{"without the next header", append(chunk, tables[21].Offset, body(tables[21])), []format.Extent{part(at, 10)}},
		{"without that and the index", append(chunk, tables[21].Offset, body(tables[21]), index.Offset, end(index)), []format.Extent{part(at, 4096)}},
		{"the last", []int64{tables[39].Offset, body(data[39]) + 10}, []format.Extent{part(39*4096, 10)}},
		{"only records", []int64{tables[0].Offset, end(tables[0]), body(tables[7]), end(tables[7]), index.Offset, end(seek)}, nil},
	} {
		salvage(t, archive, items, c.holes...).expect(t, c.name, c.missing...)
	}
}

// chunkHeads returns holes over the entries block and the data header of every chunk.
func chunkHeads(archive []byte) (holes []int64) {
	tables := craft.Headers(archive, format.KindEntries)
	for i, h := range craft.Headers(archive, format.KindData) {
		holes = append(holes, tables[i].Offset, body(h))
	}
	return holes
}

func TestStoredBlocksNeedNoHeaderAtAll(t *testing.T) {
	// Only tables that do not compress prove how long the block before them is.
	for size, proven := range map[int]bool{3001: false, 20_011: false, 700_001: true} {
		var items []craft.Item
		for i := range 3_000_000 / size {
			items = append(items, craft.File(fmt.Sprintf("DCIM/IMG_%04d.JPG", i), craft.Noise(uint64(i), size+i%7)))
		}
		archive := craft.Archive(craft.Options{BlockSize: 512 << 10}, items...)
		o := salvage(t, archive, items, chunkHeads(archive)...)
		if missing := sum(slices.Concat(o.Missing...)); missing != o.guessed || proven != (missing == 0) || o.Unnamed {
			t.Errorf("files of %d: %d bytes are missing, and %d guessed", size, missing, o.guessed)
		}
	}
}

// The first release compressed a block even if that saved a single byte.
func TestABlockThatShrankByAFewBytesIsNotTakenForAStoredOne(t *testing.T) {
	const blockSize = 512 << 10
	zstd, _ := registry.ByName("zstd")
	params, _ := zstd.Resolve(codecs.Options{})
	tried := 0
	for repeated := 24; repeated < 70; repeated += 3 {
		content := craft.Noise(1, 2*blockSize)
		copy(content[40:][:repeated], bytes.Repeat([]byte("abcd"), 20))
		encoded, err := zstd.Encode(nil, content[:blockSize], params)
		if err != nil || len(encoded.Data) >= blockSize {
			continue
		}
		var items []craft.Item
		for data := range slices.Chunk(content, 10_000) {
			items = append(items, craft.File(fmt.Sprint("DCIM/IMG_", len(items)), data))
		}
		archive := craft.Archive(craft.Options{BlockSize: blockSize, Block: func(b *format.Block) {
			if b.Header.Kind == format.KindData && b.Header.Position == 0 {
				*b = format.NewBlock(format.KindData, 0, content[:blockSize], encoded)
			}
		}}, items...)
		if o := salvage(t, archive, items, chunkHeads(archive)...); sum(slices.Concat(o.Missing...)) != blockSize || o.guessed+o.misguessed > 0 {
			t.Errorf("with %d bytes saved, %d files are lost", blockSize-len(encoded.Data), len(o.Lost))
		}
		if blockSize-len(encoded.Data) < 16 {
			tried++
		}
	}
	if tried == 0 {
		t.Error("no block shrank by so little")
	}
}

// Nothing in the output of other codecs tells it from stored bytes.
func TestABlockThatOnlySeemsStoredIsUnproven(t *testing.T) {
	const blockSize = 512 << 10
	content := craft.Noise(1, 2*blockSize)
	var items []craft.Item
	for data := range slices.Chunk(content, 10_000) {
		items = append(items, craft.File(fmt.Sprint("DCIM/IMG_", len(items)), data))
	}
	arithmetic, _ := registry.ByName("arithmetic")
	params, _ := arithmetic.Resolve(codecs.Options{})
	archive := craft.Archive(craft.Options{BlockSize: blockSize, Block: func(b *format.Block) {
		if b.Header.Kind == format.KindData && b.Header.Position == 0 {
			*b = format.NewBlock(format.KindData, 0, content[:blockSize], codecs.Block{Params: params, Data: craft.Noise(2, blockSize-3)})
		}
	}}, items...)
	if o := salvage(t, archive, items, chunkHeads(archive)...); sum(slices.Concat(o.Missing...)) != blockSize || o.misguessed == 0 {
		t.Errorf("%d files are lost, and %d bytes guessed wrongly", len(o.Lost), o.misguessed)
	}
}

// Entries without bytes may fill a table, and so have a block between two chunks.
func TestALongBlockOfEmptyFilesHidesNoCompressedOne(t *testing.T) {
	const blockSize = 128 << 10
	for _, last := range [][]craft.Item{nil, {craft.Text("last", "x")}} {
		items := []craft.Item{craft.File("f", craft.Noise(1, blockSize))}
		for i := range 16384 {
			items = append(items, craft.File(fmt.Sprint(i*i), nil))
		}
		items = append(items, last...)
		filler := craft.Headers(craft.Archive(craft.Options{BlockSize: blockSize}, items...), format.KindEntries)[1].Size()
		arithmetic, _ := registry.ByName("arithmetic")
		params, _ := arithmetic.Resolve(codecs.Options{})
		archive := craft.Archive(craft.Options{BlockSize: blockSize, Block: func(b *format.Block) {
			if b.Header.Kind == format.KindData && b.Header.Position == 0 {
				*b = format.NewBlock(format.KindData, 0, items[0].Data, codecs.Block{Params: params, Data: craft.Noise(2, blockSize-int(filler))})
			}
		}}, items...)
		h, second := craft.Headers(archive, format.KindData)[0], craft.Headers(archive, format.KindEntries)[1]
		o := salvage(t, archive, items, h.Offset, body(h), second.Offset, body(second))
		if o.expect(t, fmt.Sprint(len(last), " more"), part(0, blockSize)); o.misguessed == 0 {
			t.Error("the two blocks did not look like one")
		}
	}
}

func TestACompressedBlockGivesItsStart(t *testing.T) {
	var text []byte
	for random := rand.New(rand.NewPCG(1, 1)); len(text) < 600_000; {
		text = fmt.Appendf(text, "%d ", random.IntN(5000))
	}
	items := []craft.Item{craft.File("a", text[:100_000]), craft.File("b", text[100_000:])}
	for _, codec := range registry.All() {
		archive := craft.Archive(craft.Options{Codec: codec.Name(), BlockSize: 1 << 20}, items...)
		h := craft.Headers(archive, format.KindData)[0]
		if h.Stored() {
			continue
		}
		at := h.Offset + h.Size()*3/4
		o := salvage(t, archive, items, at, at+1)
		if !o.whole["a"] || o.saved["b"] < 250_000 || o.saved["b"] > 400_000 {
			t.Errorf("%s: saved %v", codec.Name(), o.saved)
		}
		salvage(t, archive, items, h.Offset, body(h)).expect(t, codec.Name()+" without its header", part(0, 100_000), part(0, int64(len(text)-100_000)))
	}
}

// A compressed block and the one after it can be as long as a stored block.
func TestTwoBlocksAreNotTakenForAStoredOne(t *testing.T) {
	for zeros := 100; zeros < 900; zeros++ {
		items := []craft.Item{craft.File("f", append(craft.Noise(1, 4096-zeros), make([]byte, zeros)...)), craft.File("empty", nil)}
		archive := craft.Archive(craft.Options{Codec: "arithmetic"}, items...)
		h, second := craft.Headers(archive, format.KindData)[0], craft.Headers(archive, format.KindEntries)[1]
		if end(second) == body(h)+4096 {
			salvage(t, archive, items, h.Offset, body(h)).expect(t, "the second header is seen", part(0, 4096))
			salvage(t, archive, items, h.Offset, body(h), second.Offset, body(second)).expect(t, "it is lost", part(0, 4096))
			return
		}
	}
	t.Fatal("no such pair of blocks was found")
}

func TestSectorsThatAChecksumBeliesVouchForNothing(t *testing.T) {
	items := []craft.Item{craft.File("f", craft.Noise(1, 3*4096))}
	for name, offset := range map[string]int64{"header": 30, "body": 500} {
		archive := craft.Archive(craft.Options{}, items...)
		archive[craft.Headers(archive, format.KindData)[1].Offset+offset] ^= 1
		salvage(t, archive, items).expect(t, name, part(4096, 4096))
	}
}

func TestMissingRangesAreOffsetsInTheFile(t *testing.T) {
	items := []craft.Item{craft.Sparse("f", 50_000, part(1000, 100), part(20_000, 9000))}
	archive := craft.Archive(craft.Options{}, items...)
	tables, data := craft.Headers(archive, format.KindEntries), craft.Headers(archive, format.KindData)
	index := craft.Headers(archive, format.KindIndex)[0]
	salvage(t, archive, items, body(data[0])+90, body(data[0])+120).expect(t, "bytes", part(1090, 10), part(20_000, 20))
	for i, want := range []format.Extent{part(0, 23_996), part(23_996, 4096), part(28_092, 21_908)} {
		salvage(t, archive, items, tables[i].Offset, end(tables[i]), index.Offset, end(index)).expect(t, fmt.Sprint("record ", i), want)
	}
}
