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
	err := w.crew.each(w.ctx, s.stripes, func(r *rig, stripe int64) error {
		r.mount(&w.layout, s, stripe)
		for i, position := range r.positions[:r.data] {
			if err := w.readBack(r.sector(i), position); err != nil {
				return err
			}
		}
		if err := r.encode(r.shards[r.data:]); err != nil {
			return err
		}
		for i := r.data; i < len(r.positions); i++ {
			w.seal(r.sector(i), r.positions[i])
			if err := w.sink.writeParity(r.positions[i], r.sector(i)); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return w.sink.endParity(s)
}

// readBack reads a data sector and checks it: parity over wrong bytes would
// make the damage permanent.
func (w *Writer) readBack(sector []byte, position int64) error {
	if err := w.sink.readData(position, sector); err != nil {
		return fmt.Errorf("reading sector %d back: %w", position, err)
	}
	if _, ok := w.sealer.mend(sector, searchTrials); ok {
		if h, err := parseHeader(sector); err == nil && h.id == w.id && h.position == position {
			return nil
		}
	}
	return fmt.Errorf("sector %d reads back wrong: the medium is failing", position)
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
