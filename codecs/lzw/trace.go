package lzw

import (
	"fmt"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/internal/lzwdict"
)

// A StepKind says what a code does.
type StepKind uint8

// The kinds of step.
const (
	DataStep  StepKind = iota // the code stands for bytes of the input
	ClearStep                 // the code empties the table
	StopStep                  // the code ends the stream
)

// A Step is one code that the encoder writes. Its slices alias the input.
type Step struct {
	Kind     StepKind
	Code     int
	Width    int    // in bits
	Text     []byte // what a data code stands for
	NewEntry []byte // the string that the step adds to the table, or nil
	NewCode  int    // the code of NewEntry
}

// Trace returns the steps by which [Codec.Encode] compresses src. It is meant
// for short inputs: a step takes about 80 bytes.
func Trace(src []byte, p codecs.Params) ([]Step, error) {
	if err := check(p, codecs.ErrOption); err != nil {
		return nil, err
	}
	d := variety(p)
	t := &tracer{layout: d.Layout, rest: src, scratch: make([]byte, lzwdict.MaxString), next: d.First}
	t.table.Reset(d.Layout)
	if d.opensWithClear(len(src)) {
		t.Clear(d.FirstWidth)
	}
	var parser lzwdict.Parser
	parser.Reset(d.Layout, d.policy, len(src), t)
	if err := parser.Write(src); err != nil {
		return nil, fmt.Errorf("lzw: %w", err)
	}
	if width := parser.Finish(); p.StopCode {
		t.steps = append(t.steps, Step{Kind: StopStep, Code: d.Stop, Width: int(width)})
	}
	return t.steps, nil
}

// A tracer is a sink that decodes each code to learn what it stands for.
type tracer struct {
	table   lzwdict.Expander
	layout  lzwdict.Layout
	rest    []byte // the input that no step covers yet
	scratch []byte
	next    int // the first free code
	steps   []Step
}

func (t *tracer) Codes(codes []uint16, width uint) {
	for i, code := range codes {
		n, _ := t.table.Expand(t.scratch, codes[i:i+1])
		step := Step{Code: int(code), Width: int(width), Text: t.rest[:n:n]}
		if n < len(t.rest) && t.next < t.layout.Limit {
			step.NewEntry, step.NewCode = t.rest[:n+1:n+1], t.next
			t.next++
		}
		t.rest = t.rest[n:]
		t.steps = append(t.steps, step)
	}
}

func (t *tracer) Clear(width uint) {
	t.steps = append(t.steps, Step{Kind: ClearStep, Code: t.layout.Clear, Width: int(width)})
	t.table.Clear()
	t.next = t.layout.First
}
