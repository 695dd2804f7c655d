package walk

import (
	"sort"

	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/content"
)

// A data block without its header is lost unless it is proven to be stored. Where that
// is only likely, this file gets its bytes all the same, for those who keep broken files.

// guesses are the data blocks that may have lost their headers, and are still ahead.
type guesses struct {
	rows  []blocks.Row
	tried bool          // the first row
	block *blocks.Block // what came of that, or nil
}

// guess returns 1 to n lost bytes from a position, with Data if they are likely to be that.
func (w *walker) guess(position, n int64) (_ content.Span, err error) {
	g := &w.guesses
	for len(g.rows) > 0 && g.rows[0].End() <= position {
		*g = guesses{rows: g.rows[1:]}
	}
	if !w.Guess || len(g.rows) == 0 || g.rows[0].Position > position {
		return content.Span{Length: n}, nil
	}
	if !g.tried {
		g.tried = true
		g.block, err = blocks.Guess(w.stream, g.rows[0])
	}
	if g.block == nil || err != nil {
		return content.Span{Length: n}, err
	}
	at, saved := int(position-g.block.Position), g.block.Saved
	saved = saved[sort.Search(len(saved), func(i int) bool { return saved[i].End > at }):]
	if len(saved) == 0 {
		return content.Span{Length: n}, nil
	} else if saved[0].Start > at {
		return content.Span{Length: min(n, int64(saved[0].Start-at))}, nil
	}
	n = min(n, int64(saved[0].End-at))
	return content.Span{Length: n, Data: g.block.Raw[at:][:n]}, nil
}
