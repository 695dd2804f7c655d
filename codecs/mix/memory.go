package mix

import "sync"

// tables holds the memory of finished blocks, as *[]byte.
var tables sync.Pool

// allocatePooled is allocate on Go's heap.
func allocatePooled(size int) (memory []byte, free func()) {
	if kept, ok := tables.Get().(*[]byte); ok && cap(*kept) >= size {
		memory = (*kept)[:size]
		clear(memory)
	} else {
		memory = make([]byte, size)
	}
	return memory, func() { tables.Put(&memory) }
}
