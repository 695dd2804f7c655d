package dedup

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"unsafe"

	"github.com/klauspost/cpuid/v2"
	"lukechampine.com/blake3"

	"github.com/hamper-archive/hamper/format"
)

const (
	// Capacity is how many fragments an Index remembers unless told otherwise. It
	// then takes 68 MiB.
	Capacity = 1 << 21
	// minWorth is the length below which a reference saves too little.
	minWorth = 2 * format.MinReferenceLength
)

// A sum is the start of a fragment's cryptographic hash. That has a random key, so
// nobody can prepare two fragments with one sum, or many that share a list of the index.
type sum [20]byte

// newHash returns BLAKE3 where that has vector code, and otherwise SHA-256, for which
// other processors have instructions. No sum goes into an archive.
func newHash(key []byte) hash.Hash {
	if cpuid.CPU.Has(cpuid.AVX2) {
		return blake3.New(sha256.Size, key)
	}
	return hmac.New(sha256.New, key)
}

// A Fragment is a run of a block's bytes from one cut to the next.
type Fragment struct {
	start, length int
	sum           sum
}

// An entry says where a fragment is stored. Entries are numbered as they are added.
type entry struct {
	sum          sum
	previous     uint32 // the number of the entry before it in its list
	block, start uint32
}

// An Index remembers where the latest fragments are stored. It must be closed.
type Index struct {
	key     [32]byte
	entries []entry  // a ring, in which the newest takes the place of the oldest
	lists   []uint32 // the number of each list's newest entry
	next    uint32   // the number of the next entry; it may wrap around
	blocks  []int64  // the position of each data block
	free    func()
}

// NewIndex returns an Index of capacity fragments, a power of two above 1.
func NewIndex(capacity int) *Index {
	size := capacity * int(unsafe.Sizeof(entry{}))
	memory, free := allocate(size + 4*capacity/2)
	x := &Index{
		entries: unsafe.Slice((*entry)(unsafe.Pointer(&memory[0])), capacity),
		lists:   unsafe.Slice((*uint32)(unsafe.Pointer(&memory[size])), capacity/2),
		next:    uint32(capacity) + 1, // which makes 0 the number of a forgotten entry
		free:    free,
	}
	rand.Read(x.key[:])
	return x
}

// Close frees the Index.
func (x *Index) Close() {
	x.entries, x.lists = nil, nil
	x.free()
}

// Cut appends to dst the fragments of a block that are worth a reference. Ends are
// where its files end. It is safe to call at any time, from any goroutine.
func (x *Index) Cut(dst []Fragment, block []byte, ends []int) []Fragment {
	hash, digest, start := newHash(x.key[:]), make([]byte, 0, sha256.Size), 0
	for _, end := range ends {
		file := start
		for cut := range cuts(block[file:end]) {
			for start < file+cut {
				length := min(file+cut-start, MaxFragment)
				if length >= minWorth {
					hash.Reset()
					hash.Write(block[start : start+length])
					dst = append(dst, Fragment{start, length, sum(hash.Sum(digest))})
				}
				start += length
			}
		}
	}
	return dst
}

// Match takes the fragments of the archive's next data block. It appends to an empty
// dst references for those that it knows, and remembers the others.
func (x *Index) Match(dst format.References, position int64, fragments []Fragment) format.References {
	isSource := len(x.blocks) < format.MaxSourceBlocks
	if isSource {
		x.blocks = append(x.blocks, position)
	}
	for _, f := range fragments {
		list := &x.lists[binary.LittleEndian.Uint32(f.sum[:])%uint32(len(x.lists))]
		if e := x.find(*list, f.sum); e != nil {
			dst = dst.Add(f.start, format.Place{Block: x.blocks[e.block], Start: int(e.start), Length: f.length})
		} else if isSource {
			*x.entry(x.next) = entry{f.sum, *list, uint32(len(x.blocks) - 1), uint32(dst.Literals(f.start))}
			*list = x.next
			x.next++
		}
	}
	return dst
}

func (x *Index) entry(number uint32) *entry { return &x.entries[number%uint32(len(x.entries))] }

// find goes through a list as far as its entries are remembered, and grow older.
func (x *Index) find(number uint32, s sum) *entry {
	for age := uint32(0); x.next-number > age && x.next-number <= uint32(len(x.entries)); {
		e := x.entry(number)
		if e.sum == s {
			return e
		}
		age, number = x.next-number, e.previous
	}
	return nil
}

// Literals moves the bytes of a block that no reference stands for to its start, and
// returns them.
func Literals(block []byte, references format.References) []byte {
	for i, r := range references {
		end := len(block)
		if i+1 < len(references) {
			end = references[i+1].At
		}
		copy(block[r.Literals:], block[r.At+r.Length:end])
	}
	return block[:references.Literals(len(block))]
}
