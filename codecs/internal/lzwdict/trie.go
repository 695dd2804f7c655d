package lzwdict

import (
	"math/bits"
	"math/rand/v2"
)

// A trie is the encoder's table for any width: an open-addressed hash table of strings.
//
// A string's home slot is a hash of its bytes, not of its prefix's code. The
// address of the next probe therefore never waits for the result of the last
// one, and the processor overlaps all the cache misses of one match.
type trie struct {
	// A node is a slot or, from len(keys) on, one of the 256 single bytes.
	keys  []uint32 // by slot: (parent node + 1)<<8 | last byte, or 0 if free
	codes []uint16 // by node
	shift uint     // takes a hash to a slot
	seed  uint64   // random, so that no input can be made to collide

	next, limit int    // the codes that are still free
	node        uint32 // the current match
	hash        uint64 // and its hash
}

const multiplier = 0x9E3779B97F4A7C15

// resize makes room for the given number of strings.
func (t *trie) resize(l *Layout, entries int) {
	log := bits.Len(uint(max(entries, 2)-1)) + 1
	slots := 1 << log
	if cap(t.keys) < slots {
		t.keys, t.codes = make([]uint32, slots), make([]uint16, slots+256)
	}
	t.keys, t.codes = t.keys[:slots], t.codes[:slots+256]
	t.shift, t.seed = uint(64-log), rand.Uint64()
	for i := range int(l.Alphabet.Size) {
		t.codes[slots+int(l.Alphabet.First)+i] = uint16(l.Literal + i)
	}
}

func (t *trie) empty(l *Layout) {
	clear(t.keys)
	t.next, t.limit = l.First, l.Limit
}

func (t *trie) begin(b byte) {
	t.node, t.hash = uint32(len(t.keys))+uint32(b), (t.seed^uint64(b))*multiplier
}

func (t *trie) match() uint16 { return t.codes[t.node] }

func (t *trie) parse(out []uint16, src []byte) (read, n int) {
	keys, node, hash := t.keys, t.node, t.hash
	for i, b := range src {
		hash = (hash ^ uint64(b)) * multiplier
		key := (node+1)<<8 | uint32(b)
		slot := int(hash >> (t.shift & 63))
		found := keys[slot]
		for found != key && found != 0 {
			slot = (slot + 1) & (len(keys) - 1)
			found = keys[slot]
		}
		if found == key {
			node = uint32(slot)
			continue
		}
		out[n] = t.codes[node]
		if t.next < t.limit {
			keys[slot], t.codes[slot] = key, uint16(t.next)
			t.next++
		}
		node, hash = uint32(len(keys))+uint32(b), (t.seed^uint64(b))*multiplier
		if n++; n == len(out) {
			t.node, t.hash = node, hash
			return i + 1, n
		}
	}
	t.node, t.hash = node, hash
	return len(src), n
}
