package unpack

import (
	"context"
	"math"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
	"github.com/hamper-archive/hamper/unpack/internal/walk"
)

// List calls fn for each selected entry, and stops at its first error. Sizes are
// known, and holes are not told from zeros.
//
// It reads only the index. From a pipe, or if the index is lost, it reads the
// records that lie among the data instead. It checks no contents: a
// [*LostError] says that the list is incomplete. If a member may be a glob, a pipe
// is first copied to a temporary file, if there is room.
func List(ctx context.Context, src *Source, s Selection, fn func(format.Entry) error) error {
	picker, err := newPicker(s, 0, nil)
	if err != nil {
		return err
	}
	if err := picker.learn(ctx, src); err != nil {
		return err
	}
	j := listing(func(p *walk.Piece) error { return fn(plain(p)) })
	if !picker.All() {
		j.Pick = picker.pick
	}
	lost, err := j.run(ctx, src)
	if err == nil {
		err = picker.unmatched()
	}
	return join(lost, err)
}

// listing returns the job that gives fn the last piece of each member.
func listing(fn func(*walk.Piece) error) job {
	return job{partial: true, Options: walk.Options{Indexed: true, Piece: func(p *walk.Piece) error {
		if !p.Last || p.Withdrawn || p.Broken {
			return nil
		}
		return fn(p)
	}}}
}

// Content is the shape of what an archive holds.
type Content int

// The shapes.
const (
	Empty   Content = iota // no entry
	Stream                 // one nameless stream
	File                   // one regular file
	Tree                   // anything else
	Unknown                // the archive is encrypted, and there was no key
)

// String returns "empty", "stream", "file", "tree" or "unknown".
func (c Content) String() string {
	switch c {
	case Empty:
		return "empty"
	case Stream:
		return "stream"
	case File:
		return "file"
	case Unknown:
		return "unknown"
	}
	return "tree"
}

// Info describes an archive.
type Info struct {
	ID        format.ID
	Content   Content
	Name      string // of the first entry
	Entries   int64
	Files     int64 // regular files and streams
	Dirs      int64
	Size      int64 // the sum of the entries' sizes
	Packed    int64 // the size of the archive without its protection
	Protected bool
	Layout    sector.Layout // if Protected
	Codecs    []CodecUse    // of the data blocks, in the order of first use
	// Deduplicated says that some data block has references. It is set with Codecs.
	Deduplicated bool
	Encryption   Encryption
}

// A CodecUse sums up the data blocks that have the same parameters.
type CodecUse struct {
	Name   string // "unknown" if this program lacks the codec
	Params codecs.Params
	Blocks int64
	Raw    int64
	Stored int64 // code tables included
}

// DescribeOptions adjust [Describe].
type DescribeOptions struct {
	// Codecs asks for [Info.Codecs], which takes reading every block's header.
	Codecs bool
	// Keyless asks for what can be told of an encrypted archive even if there is
	// no key: all but its contents and codecs.
	Keyless bool
}

// Describe returns an Info for each archive in src. It reads what [List] reads.
// With a [*LostError], the result holds what could be found out.
func Describe(ctx context.Context, src *Source, o DescribeOptions) ([]Info, error) {
	var (
		all  []Info
		info Info
		uses = map[codecs.Params]int{}
	)
	j := listing(func(p *walk.Piece) error {
		info.count(&p.Entry)
		return nil
	})
	if o.Codecs {
		j.Indexed = false
		j.Header = func(h format.Header) { info.countBlock(h, uses) }
	}
	var lock *blocks.Lock
	j.keyless = o.Keyless
	j.before = func(s *blocks.Stream) { lock = s.Lock }
	j.after = func(s *sector.Stream, r walk.Result) {
		if r.Unnamed || len(r.Lost) > 0 {
			info.doubt(r)
		}
		if info.Encryption = encryptionOf(lock); info.Encryption.Locked {
			info.Content = Unknown
		}
		info.ID, info.Packed = r.ID, r.Stop
		info.Layout, info.Protected = s.Layout()
		all, info = append(all, info), Info{}
		clear(uses)
	}
	lost, err := j.run(ctx, src)
	return all, join(lost, err)
}

func (i *Info) count(e *format.Entry) {
	i.Content = Tree
	if i.Entries++; i.Entries == 1 {
		i.Name = e.Name
		switch e.Type {
		case format.TypeStream:
			i.Content = Stream
		case format.TypeFile:
			i.Content = File
		}
	}
	if e.Type.HasContent() {
		i.Files++
		i.Size += min(e.Size, math.MaxInt64-i.Size)
	} else if e.Type == format.TypeDir {
		i.Dirs++
	}
}

// doubt makes the best guess at the shape of an archive whose list is incomplete.
func (i *Info) doubt(r walk.Result) {
	if i.Entries > 0 || len(r.Lost) != 1 {
		i.Content = Tree
	} else if i.Name, i.Content = r.Lost[0], File; i.Name == "" {
		i.Content = Stream
	}
}

func (i *Info) countBlock(h format.Header, uses map[codecs.Params]int) {
	if h.Kind != format.KindData {
		return
	}
	h.Params, i.Deduplicated = h.LiteralParams(), i.Deduplicated || h.Deduplicated()
	at, ok := uses[h.Params]
	if !ok {
		use := CodecUse{Name: "unknown", Params: h.Params}
		if c, err := registry.ByID(h.Params.Codec); err == nil {
			use.Name = c.Name()
		}
		at, uses[h.Params] = len(i.Codecs), len(i.Codecs)
		i.Codecs = append(i.Codecs, use)
	}
	use := &i.Codecs[at]
	use.Blocks++
	use.Raw += int64(h.RawLength)
	use.Stored += h.Size() - format.HeaderSize
}
