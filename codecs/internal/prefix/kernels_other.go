//go:build !amd64 || noasm

package prefix

func encodeFast(e *encoder, w *bitWriter, dst, src []byte) int { return encodeGo(e, w, dst, src) }

func decodeFast(table *[tableSize]uint32, lanes *[laneCount]lane, rounds int) bool {
	return decodeGo(table, lanes, rounds)
}

func mirror(dst, src []byte) { mirrorGo(dst, src) }
