//go:build (amd64 || arm64) && !noasm

package parity

// encodeNibbles makes two 16-byte tables for each nibble of a symbol: the low
// and the high bytes of its images.
func encodeNibbles(entry []uint64, m *matrix) {
	for n := range 4 {
		for v := range 16 {
			image := m.apply(uint16(v) << (4 * n))
			entry[4*n+v/8] |= uint64(image&0xff) << (v % 8 * 8)
			entry[4*n+2+v/8] |= uint64(image>>8) << (v % 8 * 8)
		}
	}
}
