package registry

import (
	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/arithmetic"
	"github.com/hamper-archive/hamper/codecs/deflate"
	"github.com/hamper-archive/hamper/codecs/fgk"
	"github.com/hamper-archive/hamper/codecs/groupedhuffman"
	"github.com/hamper-archive/hamper/codecs/huffman"
	"github.com/hamper-archive/hamper/codecs/lzw"
	"github.com/hamper-archive/hamper/codecs/lzwhuffman"
	"github.com/hamper-archive/hamper/codecs/mix"
	"github.com/hamper-archive/hamper/codecs/shannonfano"
	"github.com/hamper-archive/hamper/codecs/store"
	"github.com/hamper-archive/hamper/codecs/vitter"
	"github.com/hamper-archive/hamper/codecs/zstd"
)

// list has one line for each codec, in the order of their ids.
var list = []codecs.Codec{
	store.Codec{},
	zstd.Codec{},
	deflate.Codec{},
	huffman.Codec{},
	shannonfano.Codec{},
	groupedhuffman.Codec{},
	fgk.Codec{},
	vitter.Codec{},
	arithmetic.Codec{},
	lzw.Codec{},
	lzwhuffman.Codec{},
	mix.Codec{},
}
