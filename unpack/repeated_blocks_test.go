package unpack

import (
	"bytes"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack"
)

// Each repeated block of an unprotected archive starts another archive, of which none is whole.
func TestRepeatedBlocksRepeatNoContents(t *testing.T) {
	files := noiseFiles(2, 600)
	o := pack.Options{Unprotected: true, BlockSize: 1024}
	encrypted, keys := encrypt(t, o, files)
	var plain bytes.Buffer
	w, err := pack.NewWriter(t.Context(), &plain, o)
	expectError(t, err, nil)
	for _, name := range []string{"f000", "f001"} {
		expectError(t, w.Add(format.Entry{Name: name, Size: 600}, bytes.NewBufferString(files[name])), nil)
	}
	expectError(t, w.Close(), nil)

	for keys, rest := range map[*Keys][]byte{keys: encrypted, nil: plain.Bytes()} {
		var blocks [][]byte
		for len(rest) > 0 {
			h, err := format.ParseHeader(rest)
			expectError(t, err, nil)
			blocks, rest = append(blocks, rest[:h.Size()]), rest[h.Size():]
		}
		bothWays(t, func(t *testing.T, open opener) {
			for i := range blocks {
				for j := i + 1; j < len(blocks); j++ {
					archive := slices.Concat(slices.Concat(blocks[:i+1], blocks[i:j+1], blocks[j:])...)
					var out bytes.Buffer
					_, err := Cat(t.Context(), unlocked(open(archive), keys), &out, CatOptions{Selection: Selection{Members: []string{"f000"}}})
					if err == nil && out.String() != files["f000"] {
						t.Errorf("encrypted %t, blocks %d and %d twice: success with %d bytes", keys != nil, i, j, out.Len())
					}
				}
			}
		})
	}
}
