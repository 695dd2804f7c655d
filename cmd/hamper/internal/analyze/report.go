package analyze

import (
	"context"
	"io"
	"math"
	"strings"
	"time"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/lzw"
)

// A report is the command's result. Its strings are safe to print.
type report struct {
	File         string   `json:"file"`
	Size         int64    `json:"size"`
	Measured     int64    `json:"measured"` // below Size, the codecs' sizes are estimates
	Symbols      int      `json:"symbols"`
	Entropy      float64  `json:"entropy"` // bits a byte
	EntropyBits  float64  `json:"entropy_bits"`
	Codecs       []result `json:"codecs"`
	Choice       choice   `json:"choice"`
	Code         *table   `json:"code,omitempty"`
	Trace        *trace   `json:"trace,omitempty"`
	commonestPct float64  // the share of the most frequent byte
}

// A result is what became of a trial.
type result struct {
	Codec      string       `json:"codec"`
	Flags      string       `json:"flags,omitempty"`
	Custom     bool         `json:"custom,omitempty"`
	Error      string       `json:"error,omitempty"`
	Size       int64        `json:"size"` // data and code tables
	TableSize  int64        `json:"table_size"`
	Ratio      float64      `json:"ratio"` // the input's size over Size
	EncodeMBps float64      `json:"encode_mbps"`
	DecodeMBps float64      `json:"decode_mbps"`
	Prefix     *prefixStats `json:"prefix,omitempty"`
	slow       bool
}

func (r result) label() string {
	if r.Custom {
		return r.Codec + " *"
	}
	return strings.TrimSpace(r.Codec + " " + r.Flags)
}

// prefixStats describe one code for the whole input.
type prefixStats struct {
	Bits       uint64  `json:"bits"`
	MeanLength float64 `json:"mean_length"`
	Efficiency float64 `json:"efficiency"` // the entropy over MeanLength
	KraftSum   float64 `json:"kraft_sum"`
	Longest    uint8   `json:"longest"`
}

type table struct {
	Codec string     `json:"codec"`
	Words []codeword `json:"words"` // in lexical order
}

type codeword struct {
	Byte     byte   `json:"byte"`
	Symbol   string `json:"symbol"`
	Count    uint64 `json:"count"`
	Length   uint8  `json:"length"`
	Codeword string `json:"codeword"`
}

type trace struct {
	Bytes int    `json:"bytes"`
	Bits  int    `json:"bits"`
	Steps []step `json:"steps"`
}

type step struct {
	Kind     string `json:"kind"` // data, clear or stop
	Code     int    `json:"code"`
	Width    int    `json:"width"`
	Text     string `json:"text,omitempty"`
	NewCode  int    `json:"new_code,omitempty"`
	NewEntry string `json:"new_entry,omitempty"`
}

// analyze carries out the plan. If expected is not zero, it is the size of the
// input, and a large one is sampled.
func (p *plan) analyze(ctx context.Context, in io.Reader, expected int64) (*report, error) {
	s, err := p.scan(ctx, in, expected)
	if err != nil {
		return nil, err
	}
	r := &report{Size: s.size, Measured: s.measured}
	for _, n := range s.counts {
		if n > 0 {
			r.Symbols++
			r.EntropyBits += float64(n) * math.Log2(float64(s.size)/float64(n))
			r.commonestPct = max(r.commonestPct, 100*float64(n)/float64(s.size))
		}
	}
	r.Entropy = quotient(r.EntropyBits, float64(s.size))
	for _, t := range p.trials {
		res := t.result(s)
		if codec, ok := t.codec.(codecs.PrefixCodec); ok && t.refusal == nil {
			// Each block may fit the code width while the whole input does not.
			words, err := codec.Code(&s.counts, t.params)
			if err == nil && s.size > 0 {
				res.Prefix = describe(words, s, r.Entropy)
			}
			if t == p.coded {
				if err != nil {
					return nil, err
				}
				r.Code = newTable(codec.Name(), words, s)
			}
		}
		r.Codecs = append(r.Codecs, res)
	}
	r.Choice = choose(r)
	if p.traced != nil {
		r.Trace, err = newTrace(s.head, p.traced.params)
	}
	return r, err
}

func (t *trial) result(s *survey) result {
	r := result{Codec: t.codec.Name(), Flags: t.flags, Custom: t.custom, slow: t.slow}
	if t.refusal != nil {
		r.Error = t.refusal.Error()
		return r
	}
	scale := quotient(float64(s.size), float64(s.measured))
	speed := func(d time.Duration) float64 { return quotient(float64(s.measured)/1e6, d.Seconds()) }
	r.Size, r.TableSize = int64(math.Round(float64(t.size)*scale)), int64(math.Round(float64(t.tables)*scale))
	r.Ratio = quotient(float64(s.size), float64(r.Size))
	r.EncodeMBps, r.DecodeMBps = speed(t.encode), speed(t.decode)
	return r
}

// quotient is a/b, or 0 where that has no value.
func quotient(a, b float64) float64 {
	if b == 0 {
		return 0
	}
	return a / b
}

func describe(words []codecs.Codeword, s *survey, entropy float64) *prefixStats {
	stats := &prefixStats{Efficiency: 1}
	for _, w := range words {
		stats.Bits += s.counts[w.Symbol] * uint64(w.Len)
		stats.KraftSum += math.Ldexp(1, -int(w.Len))
		stats.Longest = max(stats.Longest, w.Len)
	}
	if stats.Bits > 0 {
		stats.MeanLength = float64(stats.Bits) / float64(s.size)
		stats.Efficiency = entropy / stats.MeanLength
	}
	return stats
}

func newTable(codec string, words []codecs.Codeword, s *survey) *table {
	t := &table{Codec: codec, Words: make([]codeword, len(words))}
	for i, w := range words {
		t.Words[i] = codeword{w.Symbol, escape([]byte{w.Symbol}), s.counts[w.Symbol], w.Len, w.String()}
	}
	return t
}

func newTrace(text []byte, p codecs.Params) (*trace, error) {
	steps, err := lzw.Trace(text, p)
	if err != nil {
		return nil, err
	}
	kinds := map[lzw.StepKind]string{lzw.DataStep: "data", lzw.ClearStep: "clear", lzw.StopStep: "stop"}
	t := &trace{Bytes: len(text), Steps: make([]step, len(steps))}
	for i, s := range steps {
		t.Steps[i] = step{kinds[s.Kind], s.Code, s.Width, escape(s.Text), s.NewCode, escape(s.NewEntry)}
		t.Bits += s.Width
	}
	return t, nil
}
