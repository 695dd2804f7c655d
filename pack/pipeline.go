package pack

import (
	"context"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/buffer"
	"github.com/hamper-archive/hamper/pack/internal/dedup"
)

// smallTable is the size below which a table is stored: zstd would gain a few
// bytes at most, and take longer to start than a small file takes to pack.
const smallTable = 192

// A job is a chunk, or an index block, on its way to the output. Jobs are
// recycled with all their buffers.
type job struct {
	kind  format.Kind // of the table's block
	table format.TableBuilder
	data  []byte
	matching

	rawTable, packedTable, packedData []byte
	blocks                            []format.Block
	done                              chan error
}

// grow returns an empty buffer for size bytes of data, and makes room for what
// the codec makes of them.
func (j *job) grow(size int) []byte {
	buf := buffer.Make(2*size + size/64 + 1024)
	j.packedData = buf[size:size]
	return buf[:0:size]
}

// A pipeline compresses jobs on several cores and writes them in order.
type pipeline struct {
	ctx          context.Context
	fail         context.CancelCauseFunc
	data, tables *registry.Encoder
	out          *format.Writer
	unmade       int // jobs that were never needed yet
	spent        chan *job
	work, queue  chan *job
	idle         int // workers not started yet
	stopped      chan struct{}

	index   *dedup.Index  // nil without deduplication
	matched chan struct{} // is closed when the latest chunk has been matched
}

func newPipeline(ctx context.Context, data, tables *registry.Encoder, out *format.Writer, o *Options) *pipeline {
	workers := o.workers()
	jobs := workers + 2 // one is being filled and one written
	p := &pipeline{
		tables: tables, out: out, idle: workers,
		unmade: jobs, spent: make(chan *job, jobs),
		work: make(chan *job, jobs), queue: make(chan *job, jobs), stopped: make(chan struct{}),
	}
	p.ctx, p.fail = context.WithCancelCause(ctx)
	p.data = data.Until(p.ctx.Done())
	if o.Dedup {
		p.index = dedup.NewIndex(dedup.Capacity)
	}
	go p.write()
	return p
}

// take returns an empty job, and waits for one if all are under way.
func (p *pipeline) take() (*job, error) {
	if len(p.spent) == 0 && p.unmade > 0 {
		p.unmade--
		return &job{done: make(chan error, 1)}, nil
	}
	select {
	case j := <-p.spent:
		return j, nil
	case <-p.ctx.Done():
		return nil, p.err()
	}
}

// err returns why the pipeline has failed, or nil.
func (p *pipeline) err() error {
	if p.ctx.Err() == nil {
		return nil
	}
	return context.Cause(p.ctx)
}

func (p *pipeline) submit(j *job, kind format.Kind) {
	if p.idle > 0 {
		p.idle--
		go p.compress()
	}
	j.kind = kind
	if p.index != nil && len(j.data) > 0 {
		p.queueForMatching(j)
	}
	p.queue <- j
	p.work <- j
}

func (p *pipeline) compress() {
	for j := range p.work {
		err := p.err()
		if err == nil {
			err = p.encode(j)
		}
		j.done <- err
	}
}

func (p *pipeline) encode(j *job) (err error) {
	position := j.table.Position()
	var data format.Block
	if len(j.data) > 0 {
		literals := j.data
		if p.index != nil {
			if literals, err = p.deduplicate(j); err != nil {
				return err
			}
		}
		encoded, err := p.data.Encode(j.packedData, literals)
		if err != nil {
			return err
		}
		data = format.NewDataBlock(position, len(j.data), j.references, literals, encoded)
	}
	j.rawTable = j.table.Append(j.rawTable[:0], data.Header.RawSum)
	encoded := codecs.Block{Data: j.rawTable}
	if len(j.rawTable) >= smallTable {
		if cap(j.packedTable) < len(j.rawTable) {
			j.packedTable = make([]byte, 0, cap(j.rawTable))
		}
		if encoded, err = p.tables.Encode(j.packedTable, j.rawTable); err != nil {
			return err
		}
	}
	j.blocks = append(j.blocks[:0], format.NewBlock(j.kind, position, j.rawTable, encoded))
	if len(j.data) > 0 {
		j.blocks = append(j.blocks, data)
	}
	return nil
}

func (p *pipeline) write() {
	defer close(p.stopped)
	announce := p.index != nil
	for j := range p.queue {
		if err := <-j.done; err != nil {
			p.fail(err)
		}
		if announce {
			j.blocks, announce = slices.Insert(j.blocks, 0, format.DedupBlock()), false
		}
		for _, b := range j.blocks {
			if p.err() != nil {
				break
			}
			if err := p.out.Write(b); err != nil {
				p.fail(err)
			}
		}
		j.table.Reset()
		j.data, j.ends, j.blocks = j.data[:0], j.ends[:0], j.blocks[:0]
		p.spent <- j
	}
}

// drain waits until every job is written or dropped, and ends the goroutines.
func (p *pipeline) drain() {
	select {
	case <-p.stopped:
	default:
		close(p.work)
		close(p.queue)
		<-p.stopped
		if p.index != nil {
			p.index.Close()
		}
	}
}
