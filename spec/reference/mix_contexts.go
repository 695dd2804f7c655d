package reference

type contexts struct {
	binaryUntil                 int // the first position whose mode is text
	sequel, seen                map[uint64]int
	candidate, votes, stride    int
	word, previousWord, shape   uint32
	line, previousLine, opening int
	brackets                    [8]int // the innermost first
}

func newContexts() contexts {
	return contexts{sequel: map[uint64]int{}, seen: map[uint64]int{}, stride: 2}
}

func (m *mixModel) mode() int { return one(len(m.B) < m.binaryUntil) }

// values returns those of inputs 0 to 9.
func (m *mixModel) values(E, F int) [10]uint64 {
	t, c := len(m.B), m.c
	sequel := tuple(c(1), m.sequel[m.cs(1, 2)])
	if m.mode() == 1 {
		return [10]uint64{
			m.cs(1, 1), m.cs(1, 2), m.cs(1, 3), sequel, m.cs(2, 2), m.cs(2, 3), m.cs(3, 4),
			tuple(c(1)>>4, c(2)>>4, c(3)>>4, c(4)>>4, c(5)>>4, c(6)>>4),
			tuple(c(m.stride), c(2*m.stride), c(m.stride-1)), tuple(c(4), c(8), t%4),
		}
	}
	w, above := uint64(m.word), 0
	if w == 0 {
		w = uint64(c(1))
	}
	if i := m.previousLine + t - m.line; i < m.line {
		above = int(m.B[i])
	}
	return [10]uint64{
		m.cs(1, 2), m.cs(1, 3), m.cs(1, 5), sequel, m.cs(1, 1) + uint64(m.word)<<8, w + 3*uint64(m.previousWord),
		tuple(m.opening, m.brackets[0], m.brackets[1]) + w<<24, tuple(above, min(t-m.line, 255), c(1)),
		uint64(m.shape), uint64(E + 512*F),
	}
}

// takeByte lets the contexts take the byte at t, which is not yet in B.
func (m *mixModel) takeByte(b int) {
	t := len(m.B)
	m.sequel[m.cs(1, 2)] = (256*m.sequel[m.cs(1, 2)] + b) % (1 << 16)

	if pair := tuple(b, m.c(1)); m.mode() == 1 && b != m.c(1) {
		d := t - m.seen[pair]
		switch m.seen[pair] = t; {
		case d < 3 || d > 4095:
		case d == m.candidate:
			if m.votes = min(m.votes+1, 8); m.votes >= 3 {
				m.stride = d
			}
		case m.votes > 0:
			m.votes--
		default:
			m.candidate, m.votes = d, 1
		}
	}
	if b == 0 || b == 255 {
		m.binaryUntil = t + 256
	}

	k := b
	if b >= 'A' && b <= 'Z' || b >= 'a' && b <= 'z' || b >= 128 {
		k, m.word = 'a', (m.word+uint32(b|32))*0x2C9277B5
	} else if m.word != 0 {
		m.previousWord, m.word = m.word, 0
	}
	if b >= '0' && b <= '9' {
		k = '0'
	}
	if m.shape%256 != uint32(k) {
		m.shape = 256*m.shape + uint32(k)
	}

	switch b {
	case '\n':
		m.previousLine, m.line, m.opening = m.line, t+1, 0
	case '(', '[', '{':
		m.brackets = [8]int(append([]int{b}, m.brackets[:7]...))
	case ')', ']', '}':
		m.brackets = [8]int(append(m.brackets[1:8:8], 0))
	}
	if b > 32 && m.opening == 0 {
		m.opening = b
	}
}
