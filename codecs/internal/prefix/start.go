package prefix

import (
	"encoding/binary"

	"github.com/hamper-archive/hamper/codecs"
)

// DecodeStart decodes the codewords that lie wholly in the data.
func (s Scheme) DecodeStart(dst []byte, b codecs.Block) (n int) {
	c, err := english(), s.check(b.Params, codecs.ErrCorrupt)
	if err == nil && b.Params.Preset == 0 {
		c, err = parseTable(b.Table)
	}
	if err != nil || len(c) == 1 { // the latter has no data to lose
		return 0
	}
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	d.reset(c, b.Params.Order)
	for data := b.Data; n < len(dst) && err == nil; {
		stream := data
		if len(dst)-n > segmentSize {
			if len(data) < sizeField {
				break
			}
			end := min(len(data), sizeField+int(binary.LittleEndian.Uint16(data)))
			stream, data = data[sizeField:end], data[end:]
		}
		var l lane
		if l, _, err = d.open(0, dst[n:min(len(dst), n+segmentSize)], stream); err == nil {
			err = d.finish(&l)
		}
		n += l.n
	}
	return n
}
