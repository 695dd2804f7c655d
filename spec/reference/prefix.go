package reference

import (
	"bytes"
	"maps"
)

// A codeword is its bits as a number, the first highest, and how many they are.
type codeword struct{ bits, length int }

type prefixCode map[codeword]byte

const (
	longestCodeword = 24
	segmentSize     = 16384
)

func decodePrefix(p parameters, grouped bool, table, data []byte, rawLength int) ([]byte, error) {
	if p != (parameters{order: p.order, maxWidth: p.maxWidth, preset: p.preset, group: p.group}) ||
		!p.hasOrder() || p.maxWidth < 1 || p.maxWidth > longestCodeword ||
		p.preset > 1 || p.preset == 1 && p.maxWidth != 12 ||
		(p.group > 0) != (grouped && p.preset == 0) {
		return nil, errParameters
	}
	code, err := readCode(p.preset, table)
	if err != nil {
		return nil, err
	}
	for w := range code {
		if w.length > p.maxWidth {
			return nil, corrupt("a codeword is longer than the max width")
		}
	}
	if symbol, alone := code[codeword{}]; alone {
		if len(data) > 0 {
			return nil, corrupt("data for a code of one symbol")
		}
		return bytes.Repeat([]byte{symbol}, rawLength), nil
	}

	var raw []byte
	for len(raw) < rawLength {
		size := len(data)
		if rawLength-len(raw) > segmentSize {
			if len(data) < 2 || int(le.Uint16(data)) > len(data)-2 {
				return nil, errRanOut
			}
			size, data = int(le.Uint16(data)), data[2:]
		}
		s := bitStream{data: data[:size], order: p.order}
		data = data[size:]
		for range min(segmentSize, rawLength-len(raw)) {
			var w codeword
			symbol, found := byte(0), false
			for !found { // ends, as the code is complete
				w = codeword{w.bits<<1 | s.bit(), w.length + 1}
				symbol, found = code[w]
			}
			raw = append(raw, symbol)
		}
		if err := s.finish(); err != nil {
			return nil, err
		}
	}
	return raw, nil
}

func readCode(preset int, table []byte) (prefixCode, error) {
	switch {
	case preset == 1 && len(table) == 0:
		return english(), nil
	case preset == 0 && len(table) > 0 && table[0] == 0:
		return readLengths(table[1:])
	case preset == 0 && len(table) > 1 && table[0] == 1:
		return readTree(int(table[1])+1, table[2:])
	}
	return nil, corrupt("form of the code table")
}

// canonical returns the canonical code for the lengths; 0 is no codeword.
func canonical(lengths *[256]int) prefixCode {
	code, next := prefixCode{}, 0
	for length := 1; length <= longestCodeword; length++ {
		next <<= 1
		for symbol, l := range lengths {
			if l == length {
				code[codeword{next, length}] = byte(symbol)
				next++
			}
		}
	}
	return code
}

// readLengths reads a table of form 0.
func readLengths(b []byte) (prefixCode, error) {
	const one = 1 << longestCodeword
	s := bitStream{data: b, order: orderLSB}
	var lengths [256]int
	maySkip := true
	for symbol, kraft := 0, 0; kraft < one; {
		n := s.code(4)
		if symbol > 255 || s.ranOut() {
			return nil, corrupt("the symbols or the table end before the Kraft sum is 1")
		}
		if n == 0 {
			if !maySkip {
				return nil, corrupt("a skip follows a short skip")
			}
			k := s.code(4)
			symbol, maySkip = symbol+k+1, k == 15
			continue
		}
		if n == 15 {
			n += s.code(4)
		}
		if n > longestCodeword {
			return nil, corrupt("a length above 24")
		}
		if kraft += one >> n; kraft > one {
			return nil, corrupt("the Kraft sum passes 1")
		}
		lengths[symbol] = n
		symbol, maySkip = symbol+1, true
	}
	return canonical(&lengths), s.finish()
}

// readTree reads a table of form 1 with n symbols.
func readTree(n int, b []byte) (prefixCode, error) {
	if len(b) < n {
		return nil, errRanOut
	}
	leaves, s := b[:n], bitStream{data: b[n:], order: orderLSB}
	code := prefixCode{}
	var seen [256]bool
	var lengths [256]int
	var node func(w codeword) bool
	node = func(w codeword) bool {
		if s.bit() == 1 {
			return w.length < longestCodeword &&
				node(codeword{w.bits << 1, w.length + 1}) && node(codeword{w.bits<<1 | 1, w.length + 1})
		}
		if len(leaves) == 0 || seen[leaves[0]] {
			return false
		}
		code[w], seen[leaves[0]], lengths[leaves[0]] = leaves[0], true, w.length
		leaves = leaves[1:]
		return true
	}
	if !node(codeword{}) || len(leaves) > 0 {
		return nil, corrupt("the tree does not have the table's symbols as leaves")
	}
	if maps.Equal(code, canonical(&lengths)) {
		return nil, corrupt("a canonical code in form 1")
	}
	return code, s.finish()
}

func english() prefixCode {
	lengths := [256]int{
		12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 6, 12, 12, 12, 12, 12,
		12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12,
		3, 10, 12, 12, 12, 10, 12, 8, 9, 9, 10, 8, 6, 8, 8, 12,
		9, 8, 9, 10, 10, 10, 10, 10, 10, 9, 8, 8, 12, 12, 12, 11,
		12, 8, 10, 9, 9, 9, 10, 10, 9, 8, 11, 11, 9, 9, 9, 9,
		9, 12, 10, 9, 8, 10, 12, 9, 12, 11, 12, 12, 12, 12, 12, 12,
		9, 4, 7, 6, 5, 4, 6, 6, 5, 4, 10, 8, 5, 6, 4, 4,
		6, 10, 4, 5, 4, 6, 7, 6, 9, 6, 11, 12, 12, 12, 12, 12,
	}
	for symbol := 0x80; symbol <= 0xff; symbol++ {
		lengths[symbol] = 12
	}
	return canonical(&lengths)
}
