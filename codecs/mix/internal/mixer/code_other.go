//go:build !amd64 || noasm

package mixer

func (m *Mixer) code(b byte) byte { return m.codePlain(b) }

// Prefetch asks the processor for the lines that the hints' keys lead to.
func (*Mixer) Prefetch() {}
