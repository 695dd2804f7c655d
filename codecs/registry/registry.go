// Package registry finds codecs by name or id, and chooses how each block is
// encoded.
package registry

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/codecs"
)

// All returns every codec, in the order of their ids.
func All() []codecs.Codec { return slices.Clone(list) }

// ByName returns the codec with that name. "best" is no codec, but a choice
// among them that [NewEncoder] understands. The error wraps both
// [codecs.ErrUnknown] and [codecs.ErrOption].
func ByName(name string) (codecs.Codec, error) {
	var names []string
	for _, c := range list {
		if c.Name() == name {
			return c, nil
		}
		names = append(names, c.Name())
	}
	return nil, fmt.Errorf("%w: %w %q (the codecs are %s; an encoder also takes %s)", codecs.ErrOption, codecs.ErrUnknown, name, strings.Join(names, ", "), best)
}

// ByID returns the codec with that id, or an error that wraps [codecs.ErrUnknown].
func ByID(id codecs.ID) (codecs.Codec, error) {
	for _, c := range list {
		if c.ID() == id {
			return c, nil
		}
	}
	return nil, fmt.Errorf("%w: id %d", codecs.ErrUnknown, id)
}

// Decode fills all of dst from b, with the codec that b names.
func Decode(dst []byte, b codecs.Block) error {
	c, err := ByID(b.Params.Codec)
	if err != nil {
		return err
	}
	return c.Decode(dst, b)
}
