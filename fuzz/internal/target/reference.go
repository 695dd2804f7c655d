package target

import (
	"bytes"
	"errors"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/spec/reference"
)

// compareBlock checks the product's result for a block, raw or err, against the
// reference decoder.
func compareBlock(b codecs.Block, raw []byte, err error) {
	if len(raw) == 0 || len(raw) > 20000 {
		return // no archive has an empty block, and the reference is slow on a long one
	}
	header := [12]byte(append([]byte{byte(b.Params.Codec)}, paramBytes(b.Params)...))
	want, refErr := reference.DecodeBody(header, b.Table, b.Data, len(raw))
	require((err == nil) == (refErr == nil), "product: %v; reference: %v", err, refErr)
	require(err != nil || bytes.Equal(raw, want), "the reference decoder gives other bytes")
}

// compareArchive reads an archive with both decoders. One must not succeed
// without the other, and they must find the same.
func compareArchive(archive []byte) bool {
	got := readMembers(fileSource(archive))
	archives, err := reference.Decode(4*maxOutput, archive)
	if errors.Is(got.err, errTooMuch) || errors.Is(err, reference.ErrGaveUp) {
		return false
	}
	require((got.err == nil) == (err == nil), "product: %v; reference: %v", got.err, err)
	if err != nil {
		return false
	}
	var want []reference.Entry
	for _, a := range archives {
		want = append(want, a.Entries...)
	}
	require(slices.EqualFunc(got.members, want, sameEntry), "the reference decoder finds other members: %d for %d", len(want), len(got.members))
	return true
}

func sameEntry(m member, e reference.Entry) bool {
	if e.Size != int64(len(m.content)) {
		return false
	}
	content := e.Data
	if e.Sparse {
		content = make([]byte, e.Size)
		for _, x := range e.Extents {
			e.Data = e.Data[copy(content[x.Offset:][:x.Length], e.Data):]
		}
	}
	sameAttribute := func(x format.Xattr, a reference.Attribute) bool { return x == format.Xattr(a) }
	return m.Type.String() == e.Type && m.Name == e.Name && m.Link == e.Link && m.UnixMode() == e.Mode &&
		m.ModTime.Unix() == e.Seconds && int64(m.ModTime.Nanosecond()) == e.Nanoseconds &&
		m.Owner == format.Owner{UID: e.UID, GID: e.GID, User: e.User, Group: e.Group} && m.Major == e.Major && m.Minor == e.Minor &&
		slices.EqualFunc(m.Xattrs, e.Attributes, sameAttribute) && bytes.Equal(m.content, content)
}

// referenceBlocks gives both decoders hostile archives with valid checksums.
// They must accept exactly the same ones.
func referenceBlocks(data []byte) bool { return compareArchive(readRecipe(data).seal()) }

// referenceHealing is heal, and judges the reference decoder on every input.
func referenceHealing(data []byte) bool { return readDamaged(data).checkByRule(true) }
