// Package unproven lets a test tell which bytes of a broken file were kept without proof.
package unproven

import (
	"fmt"

	"github.com/hamper-archive/hamper/unpack"
)

// Ranges holds the first and last byte of each unproven range, by the name of its file.
type Ranges map[string][][2]int

// Note takes a warning of [unpack.Extract].
func (r Ranges) Note(w unpack.Warning) {
	var first, last int
	if _, err := fmt.Sscanf(w.Err.Error(), "bytes %d-%d are kept, but unproven", &first, &last); err == nil {
		r[w.Name] = append(r[w.Name], [2]int{first, last})
	}
}

// Clear puts zeros in place of the unproven bytes of a file.
func (r Ranges) Clear(name string, kept []byte) {
	for _, x := range r[name] {
		clear(kept[min(x[0], len(kept)):min(x[1]+1, len(kept))])
	}
}
