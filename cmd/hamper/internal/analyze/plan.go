package analyze

import (
	"cmp"
	"fmt"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
)

const (
	defaultCodec = "zstd"
	ultraCodec   = "mix" // which --ultra chooses
)

// A plan is what the flags ask for.
type plan struct {
	trials []*trial
	coded  *trial // the prefix codec whose code is shown, or nil
	traced *trial // lzw, if its steps are shown
}

// newPlan makes a trial of every codec. The options go to the codec that they
// name, or else to each codec that accepts them.
func newPlan(o codecs.Options, wantCode, wantTrace bool) (*plan, error) {
	if o.Codec != "" {
		if _, err := registry.NewEncoder(o); err != nil {
			return nil, err
		}
	}
	named := o.Codec
	if named == "best" {
		named = ""
	}
	o.Codec = ""
	custom := o != codecs.Options{}

	p := new(plan)
	accepted := false
	for _, codec := range registry.All() {
		t := &trial{codec: codec, required: codec.Name() == named, slow: codec.Name() == ultraCodec}
		var err error
		t.params, err = codec.Resolve(o)
		if err != nil || named != "" && !t.required {
			if t.params, err = codec.Resolve(codecs.Options{}); err != nil {
				return nil, err
			}
			p.trials = append(p.trials, t)
			continue
		}
		accepted, t.custom = true, custom
		p.trials = append(p.trials, t)
		if _, ok := codec.(codecs.PrefixCodec); ok && wantCode && p.coded == nil {
			p.coded, t.required = t, true
		}
		if codec.Name() == "lzw" && wantTrace {
			p.traced, t.required = t, true
		}
		if !custom {
			if err := p.addVariant(codec); err != nil {
				return nil, err
			}
		}
	}
	switch {
	case !accepted:
		return nil, fmt.Errorf("%w: no codec takes these flags; name one with --codec to learn why", codecs.ErrOption)
	case wantCode && p.coded == nil:
		return nil, fmt.Errorf("%w: --codes and --tree need huffman, shannon-fano or grouped-huffman, and flags that fit it", codecs.ErrOption)
	case wantTrace && p.traced == nil:
		if lzw, err := registry.ByName(cmp.Or(named, "lzw")); err == nil && lzw.Name() == "lzw" {
			_, err = lzw.Resolve(o)
			return nil, err
		}
		return nil, fmt.Errorf("%w: --trace shows lzw, not %s", codecs.ErrOption, named)
	}
	return p, nil
}

// addVariant adds a second trial for the codecs that have a setting worth one.
func (p *plan) addVariant(codec codecs.Codec) (err error) {
	t := &trial{codec: codec}
	switch codec.Name() {
	case "zstd":
		t.flags, t.slow = "--level 9", true
		t.params, err = codec.Resolve(codecs.Options{Level: 9})
	case "huffman":
		t.flags = "--table english"
		t.params, err = codec.Resolve(codecs.Options{Table: codecs.English})
	default:
		return nil
	}
	p.trials = append(p.trials, t)
	return err
}
