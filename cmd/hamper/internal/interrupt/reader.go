package interrupt

import (
	"context"
	"io"
)

// Reader returns a reader whose Read gives up when ctx is done, even while r
// is blocked, as a terminal or an idle pipe is.
func Reader(ctx context.Context, r io.Reader) io.Reader {
	return &reader{ctx: ctx, r: r, done: make(chan result, 1)}
}

type reader struct {
	ctx  context.Context
	r    io.Reader
	buf  []byte // an abandoned read may still write here, but never to the caller's memory
	done chan result
}

type result struct {
	n   int
	err error
}

func (r *reader) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	size := min(len(p), 256<<10)
	if len(r.buf) < size {
		r.buf = make([]byte, size)
	}
	go func() {
		n, err := r.r.Read(r.buf[:size])
		r.done <- result{n, err}
	}()
	select {
	case got := <-r.done:
		return copy(p, r.buf[:got.n]), got.err
	case <-r.ctx.Done():
		return 0, r.ctx.Err()
	}
}
