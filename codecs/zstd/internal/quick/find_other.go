//go:build !amd64 || noasm

package quick

func (m *matcher) find(out *[blockSize / minMatch]sequence, src []byte, at, anchor int) (count, covered int) {
	return m.findPlain(out, src, at, anchor)
}
