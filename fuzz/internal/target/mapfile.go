package target

import (
	"os"
	"path/filepath"

	"github.com/hamper-archive/hamper/format"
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
