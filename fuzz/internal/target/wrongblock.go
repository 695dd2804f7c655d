package target

import (
	"errors"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack"
)

// wrongBlock changes the encoded bytes of one data block under valid checksums, as a
// faulty encoder would. The files of all other blocks must be read, and its own named.
func wrongBlock(data []byte) bool {
	const chunks, filesInChunk = 4, 2
	in := input(data)
	r, wrong := readRecipe(in.take(5)), in.below(chunks)
	var entries []format.Entry
	for i := range byte(chunks * filesInChunk) {
		entries = append(entries, format.Entry{Name: string('a' + i), Mode: 0o644, Size: 1 + int64(in.byte())})
	}
	for records := range slices.Chunk(recordsOf(entries...), filesInChunk) {
		r.parts = append(r.parts, part{opChunk, tableBytes(0, records...)})
	}
	members := r.members()
	r.parts = append(r.parts, part{opBody, append([]byte{byte(2*wrong + 1)}, in...)})
	archive, own := r.seal(), members[wrong*filesInChunk:][:filesInChunk]
	others := slices.Concat(members[:wrong*filesInChunk], members[(wrong+1)*filesInChunk:])

	_, repairErr := with(fileSource(archive), repair)
	for _, open := range []func([]byte) *unpack.Source{fileSource, pipeSource} {
		got := readMembers(open(archive))
		require((got.err == nil) == (repairErr == nil), "reading: %v; repair: %v", got.err, repairErr)
		if got.requireTrue(members); got.err == nil {
			continue // The change made no difference.
		}
		require(slices.EqualFunc(got.members, others, member.equal), "%q are saved, of %q: %v", namesOf(got.members), namesOf(others), got.err)
		var named []string
		if e, ok := errors.AsType[*unpack.BlockError](got.err); ok {
			named = e.Files
		} else if e, ok := errors.AsType[*unpack.LostError](got.err); ok { // A stored block cannot be told from a damaged one.
			named = e.Files
		}
		require(slices.Equal(named, namesOf(own)), "%q are lost, and the error is: %v", namesOf(own), got.err)
	}
	return true
}

func wrongBlockSeeds() (seeds [][]byte) {
	for i := range byte(24) {
		seeds = append(seeds, []byte{i, 0, 0, 0, 0, i / 2, 200, 30, 255, 0, 90, 90, 7, 250, 3 * i, 1 << (i % 8)})
	}
	return seeds
}
