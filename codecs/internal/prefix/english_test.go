package prefix

import (
	"bytes"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/codecs/internal/testenv"
)

// The English table is the optimal 12-bit code for four texts of equal weight,
// without their carriage returns, in which every byte occurs at least once.
func TestEnglishDerivation(t *testing.T) {
	leaves := make([]Leaf, 256)
	for i := range leaves {
		leaves[i] = Leaf{Symbol: byte(i), Weight: 1}
	}
	for _, name := range []string{"alice29.txt", "lcet10.txt", "plrabn12.txt", "world192.txt"} {
		text := bytes.ReplaceAll(testenv.Data(t, "canterbury/"+name), []byte("\r"), nil)
		for b, count := range histogram(text) {
			leaves[b].Weight += count * 1_000_000 / uint64(len(text))
		}
	}
	SortLeaves(leaves)
	if want := Huffman(leaves, englishWidth); !slices.Equal(english(), want) {
		var digits [256]byte
		for _, w := range want {
			digits[w.Symbol] = "0123456789abcdef"[w.Len]
		}
		t.Fatalf("the derived lengths are %s", digits)
	}
}
