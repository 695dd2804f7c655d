package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/format/hamming"
)

// seal measures the checksum and the Hamming code together, in the sector
// geometries of the three protection levels.
func (b *bench) seal() error {
	text, err := os.ReadFile(b.paths[bible])
	if err != nil {
		return err
	}
	for _, g := range []struct{ size, rows int }{{4096, 512}, {4096, 64}, {1024, 8}} {
		code, err := hamming.New(g.size, g.rows)
		if err != nil {
			return err
		}
		sectors, end := slices.Clone(text[:len(text)/g.size*g.size]), code.DataLen()-8
		// One pass is too short to time well.
		const passes = 20
		each := func(f func(sector []byte) bool) contender {
			return contender{work: inProcess(func() error {
				for range passes {
					for sector := range slices.Chunk(sectors, g.size) {
						if !f(sector) {
							return fmt.Errorf("%w: a sealed sector is not clean", errWrongOutput)
						}
					}
				}
				return nil
			})}
		}
		c, err := b.raceOnOneCore(
			each(func(sector []byte) bool { xxhash.Sum64(sector); return true }),
			each(func(sector []byte) bool {
				binary.LittleEndian.PutUint64(sector[end:], xxhash.Sum64(sector[:end]))
				code.Seal(sector)
				return true
			}),
			each(func(sector []byte) bool {
				valid := func() bool { return binary.LittleEndian.Uint64(sector[end:]) == xxhash.Sum64(sector[:end]) }
				bits, ok := code.Mend(sector, valid, 1024)
				return ok && bits == 0
			}),
		)
		if err != nil {
			return err
		}
		for i, work := range []string{"seal", "check"} {
			work = fmt.Sprintf("%s %d bytes in %d rows", work, g.size, g.rows)
			b.table.addSpeed(work, passes*len(sectors), c[1+i].Time, "XXH64 alone", c[0].Time, atLeast(0.5))
		}
	}
	return nil
}
