package sector

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector/internal/geometry"
	"github.com/hamper-archive/hamper/format/sector/internal/stripes"
)

// batchBytes is about how much is read or written in one call.
const batchBytes = 256 << 10

var errClosed = errors.New("sector: the writer is closed")

// A File is a volume being written. Parity is computed by reading it back.
type File interface {
	io.ReaderAt
	io.WriterAt
}

// A Writer turns a stream into sectors. Its errors are sticky.
type Writer struct {
	ctx     context.Context
	id      format.ID
	layout  geometry.Layout
	sealer  geometry.Sealer
	sink    sink
	workers stripes.Pool

	pending []byte // data sectors not yet written
	filled  int64  // bytes of the stream in pending
	next    int64  // the index of the first pending sector
	err     error
}

// NewWriter returns a Writer that writes all sectors to w in order, keeping up
// to two spans in a temporary file. threads is how many cores it may use; zero
// means all.
func NewWriter(ctx context.Context, w io.Writer, id format.ID, p Protection, threads int) (*Writer, error) {
	g, err := p.geometry(pipeSpan)
	if err != nil {
		return nil, err
	}
	return newWriter(ctx, id, g, &pipeSink{out: w, Layout: geometry.NewLayout(g, 0)}, threads), nil
}

// NewFileWriter is like [NewWriter], but writes to empty files. It calls open
// once for each volume, in order and counting from zero.
func NewFileWriter(ctx context.Context, open func(volume int) (File, error), id format.ID, p Protection, threads int) (*Writer, error) {
	g, err := p.geometry(fileSpan)
	if err != nil {
		return nil, err
	}
	return newWriter(ctx, id, g, &fileSink{Geometry: g, open: open}, threads), nil
}

func newWriter(ctx context.Context, id format.ID, g geometry.Geometry, s sink, threads int) *Writer {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return &Writer{
		ctx: ctx, id: id, layout: geometry.NewLayout(g, 0), sealer: geometry.NewSealer(g.Shape), sink: s, workers: stripes.NewPool(threads),
		pending: make([]byte, geometry.RoundUp(batchBytes/g.Size(), g.Unit())*g.Size()),
	}
}

// Write adds p to the stream.
func (w *Writer) Write(p []byte) (int, error) {
	size, payload := w.layout.Size(), w.layout.Payload()
	n := 0
	for n < len(p) && w.err == nil {
		// A batch waits until more data comes: only then is it known not to hold
		// the last sector. It never crosses the end of a span.
		room := min(int64(len(w.pending))/size, w.layout.Span-w.next%w.layout.Span) * payload
		if w.filled == room {
			w.err = w.flush(room / payload)
			continue
		}
		for n < len(p) && w.filled < room {
			copied := copy(w.sealer.Body(w.pending[w.filled/payload*size:])[w.filled%payload:], p[n:])
			n, w.filled = n+copied, w.filled+int64(copied)
		}
	}
	return n, w.err
}

// flush writes count pending sectors, after any parity that is due before them.
func (w *Writer) flush(count int64) error {
	l := &w.layout
	if err := context.Cause(w.ctx); err != nil {
		return err
	}
	if w.next%l.Span == 0 && w.next >= 2*l.Span {
		if err := w.writeParity(l.SpanOf(w.next - 2*l.Span)); err != nil {
			return err
		}
	}
	first := l.Position(w.next)
	for i := range count {
		w.seal(w.pending[i*l.Size():][:l.Size()], first+i)
	}
	w.next, w.filled = w.next+count, 0
	return w.sink.writeData(first, w.pending[:count*l.Size()])
}

func (w *Writer) seal(sector []byte, position int64) {
	w.sealer.Seal(sector, w.layout.Header(w.id, position))
}

func (w *Writer) writeParity(s geometry.Span) error {
	if s.Parity == 0 {
		return nil
	}
	if err := w.sink.beginParity(s); err != nil {
		return err
	}
	groups := w.workers.Groups(&w.layout, s)
	err := w.workers.Each(w.ctx, groups, func(i int64) error {
		g := stripes.GroupOf(&w.layout, s, i, groups)
		return w.workers.With(g, func(k *stripes.Worker) error { return w.writeGroup(k, g) })
	})
	if err != nil {
		return err
	}
	return w.sink.endParity(s)
}

func (w *Writer) writeGroup(k *stripes.Worker, g stripes.Group) error {
	if err := k.SumData(g, w.readBack); err != nil {
		return err
	}
	return k.EachParity(g, func(part stripes.Group) error { return w.writeParityOf(k, part) })
}

func (w *Writer) writeParityOf(k *stripes.Worker, g stripes.Group) error {
	err := k.EachStripe(g, func(c *stripes.Core, i int) error {
		c.Parity(&k.Stripes[i].Sum, k.Shards(g, i))
		return nil
	})
	if err != nil {
		return err
	}
	for i, position := range k.Positions {
		w.seal(k.Sector(i), position)
	}
	return stripes.Runs(k.Positions, w.layout.Unit(), func(first, end int) error {
		return w.sink.writeParity(k.Positions[first], k.Sectors(first, end))
	})
}

// readBack reads data sectors and checks them: parity over wrong bytes would
// make the damage permanent.
func (w *Writer) readBack(b *stripes.Batch) error {
	if err := context.Cause(w.ctx); err != nil {
		return err
	}
	return b.Load(b.Positions, w.layout.Unit(), func(first, end int) error {
		if err := w.sink.readData(b.Positions[first], b.Sectors(first, end)); err != nil {
			return fmt.Errorf("reading sector %d back: %w", b.Positions[first], err)
		}
		return nil
	}, func(first, end int) error {
		for i := first; i < end; i++ {
			if h, _, ok := w.sealer.Reopen(b.Sector(i)); !ok || h.ID != w.id || h.Position != b.Positions[i] {
				return fmt.Errorf("sector %d reads back wrong: the medium is failing", b.Positions[i])
			}
		}
		return nil
	})
}

// Close writes the last sectors and the parity. It closes no file or writer.
func (w *Writer) Close() error {
	defer w.Abort()
	if w.err != nil {
		return w.err
	}
	l := &w.layout
	if w.filled == 0 {
		return errors.New("sector: the stream is empty")
	}
	*l = geometry.NewLayout(l.Geometry, w.next*l.Payload()+w.filled)
	count := l.Data - w.next
	for i := w.filled / l.Payload(); i < count; i++ {
		clear(l.Body(w.pending[i*l.Size():])[max(w.filled-i*l.Payload(), 0):])
	}
	if err := w.flush(count); err != nil {
		return err
	}
	return w.writeParity(l.Last)
}

// Abort frees the Writer without finishing the archive.
func (w *Writer) Abort() {
	if w.err == nil {
		w.err = errClosed
	}
	w.sink.close()
}
