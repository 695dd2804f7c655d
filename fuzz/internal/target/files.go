package target

import (
	"bytes"
	"cmp"
	"os"
	"path/filepath"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/format/volume"
	"github.com/hamper-archive/hamper/unpack"
)

// mapfile reads a sound archive under a hostile ddrescue map.
func mapfile(data []byte) (healed bool) {
	s := readSpecimen(new(input), format.ID{1})
	inTempDir(func(dir string) {
		archive, path := filepath.Join(dir, "a.hamp"), filepath.Join(dir, "map")
		succeed(os.WriteFile(archive, s.archive, 0o600))
		succeed(os.WriteFile(path, data, 0o600))
		if src, err := unpack.Open(archive, unpack.SourceOptions{Mapfile: path}); err != nil {
			requirePrintable(err)
		} else {
			got := readMembers(src)
			got.requireTrue(s.members)
			healed = got.err == nil
		}
	})
	return healed
}

func mapfileSeeds() [][]byte {
	const table = "0x00000000  0x00000400  +\n0x00000400  0x00000200  -\n0x00000600  0x00100000  +\n"
	return [][]byte{
		[]byte("# Mapfile. Created by GNU ddrescue\n# current_pos  current_status  current_pass\n0x400  +  1\n#  pos  size  status\n" + table),
		[]byte("0 ?\r\n0 512 *\r\n512 01000 /\r\n1024 99999 + # the rest\r\n"),
		append([]byte{0xFF, 0xFE}, utf16([]byte("0 + 1\n"+table))...),
		[]byte("0 ? 1\n0 0x7FFFFFFFFFFFFFFF ?\n"),
	}
}

// volumes damages and removes the files of an archive and of a second copy,
// then reads them and repairs them, in place or to new files.
func volumes(data []byte) (healed bool) {
	in := input(data)
	id, p, members := format.ID{1}, readProtection(&in), sampleMembers(in.byte())
	p.Span = max(p.Span, 3000)
	choice := in.byte()
	switch n := 2 + int(choice&3); in.below(3) {
	case 1:
		p.Spread = n
	case 2:
		p.VolumeSize = int64(4 * n * p.SectorSize)
	}
	name := func(base string, i int) string {
		if p.Spread == 0 && p.VolumeSize == 0 {
			return base
		}
		return volume.Name(base, i)
	}
	inTempDir(func(dir string) {
		base, spare := filepath.Join(dir, "a.hamp"), filepath.Join(dir, "b.hamp")
		var files []*os.File
		writeAll(must(sector.NewFileWriter(ctx, func(i int) (sector.File, error) {
			files = append(files, must(os.Create(name(base, i))))
			return files[i], nil
		}, id, p, 1)), packed(id, "zstd", members))

		options := unpack.SourceOptions{Progress: func(int64) {}}
		var originals [][]byte
		first := ""
		for i, f := range files {
			succeed(f.Close())
			originals = append(originals, must(os.ReadFile(f.Name())))
			fate := in.byte()
			if fate&4 != 0 {
				succeed(os.WriteFile(name(spare, i), harm(&in, originals[i], 1), 0o600))
				options.Copies = []string{name(spare, i)}
			}
			if fate&3 == 3 {
				succeed(os.Remove(f.Name()))
				continue
			}
			first = f.Name()
			if fate&8 != 0 && name(base, i) == base {
				originals[i] = armored(originals[i])
			}
			succeed(os.WriteFile(first, harm(&in, originals[i], int(fate&3)), 0o600))
		}
		src, err := unpack.Open(first, options)
		if err != nil {
			return
		}
		got := readMembers(src)
		got.requireTrue(members)
		var output string // empty for a repair in place
		if choice&4 != 0 {
			output = filepath.Join(dir, "c.hamp")
		}
		_, err = with(must(unpack.Open(first, options)), func(src *unpack.Source) (unpack.RepairResult, error) {
			return unpack.Repair(ctx, src, unpack.RepairOptions{Output: output})
		})
		if healed = err == nil; healed {
			for i, original := range originals {
				repaired, err := os.ReadFile(name(cmp.Or(output, base), i))
				if armor.Detect(original) { // how the text is laid out may have changed
					original = unarmored(original)
					if armor.Detect(repaired) {
						repaired = unarmored(repaired)
					}
				}
				require(err == nil && bytes.Equal(repaired, original), "repair succeeds, and volume %d is not the original: %v", i, err)
			}
		} else if got.err == nil {
			require(readMembers(must(unpack.Open(first, options))).err == nil, "a failed repair made the archive worse: %v", err)
		}
	})
	return healed
}

func volumesSeeds() (seeds [][]byte) {
	for split := range byte(3) {
		for _, fates := range [][]byte{{0}, {1, 6, 0, 80, 200, 1}, {1, 11, 0, 80, 9, 0}, {5, 9, 0, 0, 200, 4, 8, 0, 0, 200, 4}, {0, 3}, {9, 11, 0, 80, 9, 0}, {1, 13, 0, 0, 99, 0}} {
			seeds = append(seeds, slices.Concat([]byte{0, 0, 1, 0, 4, byte(len(seeds)), split}, fates))
		}
	}
	return seeds
}
