package catalog

import (
	"errors"
	"io"
	"slices"
	"sort"
	"sync"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
)

// ErrLost says that the bytes asked for are lost.
var ErrLost = errors.New("lost")

// ReadAt reads a file as [io.ReaderAt] does. The offset must not be negative.
func (c *Catalog) ReadAt(n *Node, p []byte, off int64) (done int, err error) {
	if n.broken {
		return 0, ErrLost
	}
	for done < len(p) {
		if off >= n.Size {
			return done, io.EOF
		}
		r := run{format.Extent{Length: n.Size}, n.position}
		if n.sparse {
			r = run{Extent: format.Extent{Offset: n.Size}}
			if i := sort.Search(len(n.runs), func(i int) bool { return n.runs[i].Offset+n.runs[i].Length > off }); i < len(n.runs) {
				r = n.runs[i]
			}
		}
		part := p[done:]
		if off < r.Offset {
			part = part[:min(int64(len(part)), r.Offset-off)]
			clear(part)
		} else {
			data, err := c.content(n.archive, r.position+off-r.Offset)
			if err != nil {
				return done, err
			}
			part = part[:copy(part, data[:min(int64(len(data)), r.Offset+r.Length-off)])]
		}
		done, off = done+len(part), off+int64(len(part))
	}
	return done, nil
}

// content returns the bytes from a position to the end of its block.
func (c *Catalog) content(a *archive, position int64) ([]byte, error) {
	i := sort.Search(len(a.rows), func(i int) bool { return a.rows[i].Position+int64(a.rows[i].Length) > position })
	if i == len(a.rows) || a.rows[i].Position > position {
		return nil, ErrLost
	}
	data, err := c.cache.get(a.stream, &a.rows[i])()
	switch {
	case err != nil:
		return nil, err
	case data == nil:
		return nil, ErrLost
	}
	return data[position-a.rows[i].Position:], nil
}

const (
	cacheBytes  = 48 << 20
	cacheBlocks = 256
)

// A cache keeps the blocks that were used last.
type cache struct {
	mu     sync.Mutex
	blocks []cached // the latest is last
	size   int
}

type cached struct {
	row  *format.Location
	load func() ([]byte, error) // does the work once
}

func (c *cache) get(s *blocks.Stream, row *format.Location) func() ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, b := range slices.Backward(c.blocks) {
		if b.row == row {
			c.blocks = append(slices.Delete(c.blocks, i, i+1), b)
			return b.load
		}
	}
	for c.size += row.Length; c.size > cacheBytes || len(c.blocks) == cacheBlocks; {
		c.size -= c.blocks[0].row.Length
		c.blocks = slices.Delete(c.blocks, 0, 1)
	}
	load := sync.OnceValues(func() ([]byte, error) { return blocks.ReadData(s, *row) })
	c.blocks = append(c.blocks, cached{row, load})
	return load
}
