package sector

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/hamper-archive/hamper/format"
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
	ctx    context.Context
	id     format.ID
	layout layout
	sealer sealer
	sink   sink
	crew   crew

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
	return newWriter(ctx, id, g, &pipeSink{out: w, layout: newLayout(g, 0)}, threads), nil
}

// NewFileWriter is like [NewWriter], but writes to empty files. It calls open
// once for each volume, in order and counting from zero.
func NewFileWriter(ctx context.Context, open func(volume int) (File, error), id format.ID, p Protection, threads int) (*Writer, error) {
	g, err := p.geometry(fileSpan)
	if err != nil {
		return nil, err
	}
	return newWriter(ctx, id, g, &fileSink{geometry: g, open: open}, threads), nil
}

func newWriter(ctx context.Context, id format.ID, g geometry, s sink, threads int) *Writer {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return &Writer{
		ctx: ctx, id: id, layout: newLayout(g, 0), sealer: newSealer(g.shape), sink: s, crew: newCrew(threads),
		pending: make([]byte, roundUp(batchBytes/g.size(), g.unit())*g.size()),
	}
}

// Write adds p to the stream.
func (w *Writer) Write(p []byte) (int, error) {
	size, payload := w.layout.size(), w.layout.payload()
	n := 0
	for n < len(p) && w.err == nil {
		// A batch waits until more data comes: only then is it known not to hold
		// the last sector. It never crosses the end of a span.
		room := min(int64(len(w.pending))/size, w.layout.span-w.next%w.layout.span) * payload
		if w.filled == room {
			w.err = w.flush(room / payload)
			continue
		}
		for n < len(p) && w.filled < room {
			copied := copy(w.sealer.body(w.pending[w.filled/payload*size:])[w.filled%payload:], p[n:])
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
	if w.next%l.span == 0 && w.next >= 2*l.span {
		if err := w.writeParity(l.spanOf(w.next - 2*l.span)); err != nil {
			return err
		}
	}
	first := l.position(w.next)
	for i := range count {
		w.seal(w.pending[i*l.size():][:l.size()], first+i)
	}
	w.next, w.filled = w.next+count, 0
	return w.sink.writeData(first, w.pending[:count*l.size()])
}

func (w *Writer) seal(sector []byte, position int64) {
	w.sealer.seal(sector, header{identity{w.id, w.layout.geometry}, position, w.layout.lengthAt(position)})
}

func (w *Writer) writeParity(s span) error {
	if s.parity == 0 {
		return nil
	}
	if err := w.sink.beginParity(s); err != nil {
		return err
	}
	gangs := w.crew.gangs(&w.layout, s)
	err := w.crew.each(w.ctx, gangs, func(i int64) error {
		return w.crew.with(func(r *rig) error { return w.writeGang(r, s, s.gang(i, gangs)) })
	})
	if err != nil {
		return err
	}
	return w.sink.endParity(s)
}

func (w *Writer) writeGang(r *rig, s span, g gang) error {
	l := &w.layout
	if err := r.sumData(l, s, g, w.readBack); err != nil {
		return err
	}
	r.list(l, s, g, extent{0, s.parity}, true)
	for i := range r.states {
		r.states[i] = intact
	}
	for i := range r.rows {
		r.coder.Parity(&r.stripes[i].Sum, r.shards(l, i))
	}
	for i, position := range r.positions {
		w.seal(r.sector(i), position)
	}
	return runs(r.positions, l.unit(), func(first, end int) error {
		return w.sink.writeParity(r.positions[first], r.sectors(first, end))
	})
}

// readBack reads data sectors and checks them: parity over wrong bytes would
// make the damage permanent.
func (w *Writer) readBack(b *batch) error {
	if err := context.Cause(w.ctx); err != nil {
		return err
	}
	return runs(b.positions, w.layout.unit(), func(first, end int) error {
		if err := w.sink.readData(b.positions[first], b.sectors(first, end)); err != nil {
			return fmt.Errorf("reading sector %d back: %w", b.positions[first], err)
		}
		for i := first; i < end; i++ {
			_, ok := w.sealer.mend(b.sector(i), searchTrials)
			if h, err := parseHeader(b.sector(i)); !ok || err != nil || h.id != w.id || h.position != b.positions[i] {
				return fmt.Errorf("sector %d reads back wrong: the medium is failing", b.positions[i])
			}
			b.states[i] = intact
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
	*l = newLayout(l.geometry, w.next*l.payload()+w.filled)
	count := l.data - w.next
	for i := w.filled / l.payload(); i < count; i++ {
		clear(l.body(w.pending[i*l.size():])[max(w.filled-i*l.payload(), 0):])
	}
	if err := w.flush(count); err != nil {
		return err
	}
	return w.writeParity(l.last)
}

// Abort frees the Writer without finishing the archive.
func (w *Writer) Abort() {
	if w.err == nil {
		w.err = errClosed
	}
	w.sink.close()
}
