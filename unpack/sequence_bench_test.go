package unpack

import (
	"bytes"
	"encoding/binary"
	"io"
	"testing"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
)

// BenchmarkConcatenated reports how many times as long 32,768 archives in a row take
// as 4,096. That is 8 if the cost is linear.
func BenchmarkConcatenated(b *testing.B) {
	const few, many, line = 4096, 32768, "hi\n"
	small := sector.Protection{SectorSize: 512, Rows: 64, ParityPermille: 100}
	packed := func(number int, o pack.Options) []byte {
		var out bytes.Buffer
		o.ID, o.Threads, o.BlockSize = new(format.ID), 1, 4096
		binary.LittleEndian.PutUint32(o.ID[:], uint32(number))
		w, err := pack.NewWriter(b.Context(), &out, o)
		if err == nil {
			err = w.Add(format.Entry{Name: "f", Size: int64(len(line))}, bytes.NewBufferString(line))
		}
		if err != nil || w.Close() != nil {
			b.Fatal("packing failed: ", err)
		}
		return out.Bytes()
	}
	same := packed(0, pack.Options{Protection: small})
	for name, archive := range map[string]func(number int) []byte{
		"same":        func(int) []byte { return same },
		"different":   func(i int) []byte { return packed(i, pack.Options{Protection: small}) },
		"unprotected": func(i int) []byte { return packed(i, pack.Options{Unprotected: true}) },
		"damaged": func(i int) []byte { // the first sector, and a cut tail
			a := packed(i, pack.Options{Protection: small})
			clear(a[:40])
			return a[:len(a)-700]
		},
	} {
		b.Run(name, func(b *testing.B) {
			var input []byte
			ends := map[int]int{}
			for i := range many {
				input = append(input, archive(i)...)
				ends[i+1] = len(input)
			}
			for way, open := range map[string]opener{"file": asFile, "pipe": asPipe} {
				b.Run(way, func(b *testing.B) {
					took := map[int]time.Duration{}
					for b.Loop() {
						for _, count := range []int{few, many} {
							start, src := time.Now(), open(input[:ends[count]])
							stats, err := Cat(b.Context(), src, io.Discard, CatOptions{})
							if src.Close(); err != nil || stats.Bytes != int64(count*len(line)) {
								b.Fatalf("%d bytes from %d archives: %v", stats.Bytes, count, err)
							}
							took[count] += time.Since(start)
						}
					}
					b.ReportMetric(float64(took[many])/float64(took[few]), "many/few")
				})
			}
		})
	}
}
