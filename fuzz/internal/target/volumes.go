package target

import (
	"bytes"
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/format/volume"
	"github.com/hamper-archive/hamper/unpack"
)

// A set is an archive in the files that it was packed to.
type set struct {
	id         format.ID
	protection sector.Protection
	members    []member
	files      [][]byte
	numbered   bool
	length     int // of its block stream
}

// A memoryFile is a volume that is being written.
type memoryFile struct{ bytes []byte }

func (f *memoryFile) ReadAt(p []byte, off int64) (int, error) {
	return bytes.NewReader(f.bytes).ReadAt(p, off)
}

func (f *memoryFile) WriteAt(p []byte, off int64) (int, error) {
	f.bytes = append(f.bytes, make([]byte, max(int(off)+len(p)-len(f.bytes), 0))...)
	return copy(f.bytes[off:], p), nil
}

var setOf = remember(func(k specimenKey) *set {
	s := &set{id: k.id, protection: k.protection, members: sampleMembers(k.seed), numbered: k.protection.Spread != 0 || k.protection.VolumeSize != 0}
	stream := packed(k.id, "zstd", s.members)
	s.length = len(stream)
	var files []*memoryFile
	writeAll(must(sector.NewFileWriter(ctx, func(int) (sector.File, error) {
		files = append(files, new(memoryFile))
		return files[len(files)-1], nil
	}, k.id, k.protection, 1)), stream)
	for _, f := range files {
		s.files = append(s.files, f.bytes)
	}
	return s
})

// joined returns the set as one archive, its volumes end to end.
func (s *set) joined() *piece {
	return &piece{id: s.id, protection: s.protection, members: s.members, archive: slices.Concat(s.files...)}
}

// name returns the path of the file with an index.
func (s *set) name(base string, i int) string {
	if s.numbered {
		return volume.Name(base, i)
	}
	return base
}

// The fates of a volume: a number of steps of damage or its removal, and three bits.
const (
	volumeRemoved = 0x03
	volumeCopied  = 0x04 // a second copy has it, after one step
	volumeArmored = 0x08 // if it is the only one
	volumeStale   = 0x70 // with all three, an older set's volume has taken its place
	volumeTwice   = 0xe0 // with these three and not the one below, another of its own set has
)

// A setOnDisk is what has become of a set.
type setOnDisk struct {
	*set
	older   *set
	path    string // of a file that is there
	options unpack.SourceOptions
	steps   []step
	first   [][]byte // the files of the first copy that are there
	asText  bool
	stale   int // volumes of the older set
	absent  int // volumes that are removed or replaced
}

// write takes a byte and some steps for each file, and one more for the older set's last ones.
func (d *setOnDisk) write(in *input, base, spare string) {
	put := func(path string, b []byte, limit int) []byte {
		b, steps := harmBySteps(in, b, limit)
		d.steps = append(d.steps, steps...)
		succeed(os.WriteFile(path, b, 0o600))
		return b
	}
	for i, file := range d.files {
		fate := in.byte()
		if fate&volumeCopied != 0 {
			put(d.name(spare, i), file, 1)
			d.options.Copies = []string{d.name(spare, i)}
		}
		if fate&volumeRemoved == volumeRemoved {
			d.absent++
			continue
		}
		if fate&volumeStale == volumeStale && d.numbered && i < len(d.older.files) {
			file, d.stale, d.absent = d.older.files[i], d.stale+1, d.absent+1
		} else if fate&volumeTwice == volumeTwice && len(d.files) > 1 {
			file, d.absent = d.files[(i+1+in.below(len(d.files)-1))%len(d.files)], d.absent+1
		}
		d.path, d.asText = d.name(base, i), fate&volumeArmored != 0 && !d.numbered
		d.first = append(d.first, put(d.path, armoredIf(d.asText, file), int(fate&volumeRemoved)))
	}
	for i, left := len(d.files), in.below(4); d.numbered && left > 0 && i < len(d.older.files); i, left = i+1, left-1 {
		d.first = append(d.first, put(d.name(base, i), d.older.files[i], 0))
		d.stale++
	}
}

func (d *setOnDisk) open() *unpack.Source { return must(unpack.Open(d.path, d.options)) }

// volumes damages, removes and replaces the files of an archive and of a second
// copy, then reads, verifies and repairs them, in place or to new files.
func volumes(data []byte) (healed bool) {
	in := input(data)
	p, seed, choice := readProtection(&in), in.byte()%16, in.byte()
	p.Span = max(p.Span, 3000)
	switch n := 2 + int(choice&3); in.below(3) {
	case 1:
		p.Spread = n
	case 2:
		p.VolumeSize = int64(4 * n * p.SectorSize)
	}
	d := setOnDisk{set: setOf(specimenKey{format.ID{1}, p, seed}), older: setOf(specimenKey{format.ID{2}, p, 16 + choice>>4})}
	d.options.Progress = func(int64) {}
	inTempDir(func(dir string) {
		base := filepath.Join(dir, "a.hamp")
		if d.write(&in, base, filepath.Join(dir, "b.hamp")); d.path == "" {
			return
		}
		got := readMembers(d.open())
		d.judge(got, p)
		var output string // empty for a repair in place
		if choice&4 != 0 {
			output = filepath.Join(dir, "c.hamp")
		}
		healed = d.checkRepair(got, base, output)
	})
	return healed
}

// mayBeTwice reports whether the steps have copied enough for a set to be there once more.
func (d *setOnDisk) mayBeTwice(s *set) bool {
	copied := 0
	for _, step := range d.steps {
		if step.copies() {
			copied += step.n
		}
	}
	return copied >= s.length
}

func (d *setOnDisk) judge(got reading, p sector.Protection) {
	if got.err == nil && !slices.EqualFunc(got.members, d.members, member.equal) {
		h := history{sections: []section{{piece: d.joined(), other: d.older.joined()}}}
		h.requireRuled(got, nil, d.first...)
	}
	isOlder := slices.EqualFunc(got.members, d.older.members, member.equal) ||
		d.mayBeTwice(d.older) && slices.EqualFunc(got.members, slices.Repeat(d.older.members, 2), member.equal)
	if d.stale > 0 && isOlder {
		require(got.err != nil || d.absent > 0 || len(d.steps) > 0, "the older set is read in the place of a whole one")
		d.set = d.older
	}
	if d.stale > 0 && got.err != nil {
		got.requireAmong(slices.Concat(d.members, d.older.members))
	} else if n := len(d.members); got.err == nil && len(got.members) > n && d.mayBeTwice(d.set) {
		reading{members: got.members[:n]}.requireTrue(d.members) // It may be there twice.
		reading{members: got.members[n:]}.requireTrue(d.members)
		d.files = nil
	} else {
		got.requireTrue(d.members)
	}
	require(!isAmbiguous(got.err) || d.stale > 0 || slices.ContainsFunc(d.steps, step.copies) && slices.ContainsFunc(d.steps, step.lengthens),
		"ordinary damage is ambiguous: %v", got.err)
	promised := len(d.steps) == 0 && (d.absent == 0 || d.absent == 1 && p.Spread != 0)
	require(got.err == nil || !promised || d.stale > 0 && (isAmbiguous(got.err) || d.options.Copies != nil), "without %d of %d volumes: %v", d.absent, len(d.files), got.err)
}

// checkRepair reports whether the repair succeeds.
func (d *setOnDisk) checkRepair(got reading, base, output string) bool {
	before := filesIn(filepath.Dir(base))
	_, err := with(d.open(), func(src *unpack.Source) (unpack.RepairResult, error) {
		return unpack.Repair(ctx, src, unpack.RepairOptions{Output: output})
	})
	require(got.err == nil || err != nil, "repair succeeds, and reading fails: %v", got.err)
	require(isAmbiguous(got.err) == isAmbiguous(err), "reading: %v; repair: %v", got.err, err)
	if err != nil {
		// In place, it must not destroy what may be other data.
		require(got.err != nil || output == "" && (len(d.steps) > 0 || d.stale > 0), "reading succeeds, and repair fails: %v", err)
		require(maps.Equal(before, filesIn(filepath.Dir(base))), "repair has written, and fails: %v", err)
		return false
	}
	for i, original := range d.files {
		repaired, err := os.ReadFile(d.name(cmp.Or(output, base), i))
		if d.asText && !bytes.Equal(repaired, original) { // how the text is laid out may have changed
			repaired = unarmored(repaired)
		}
		require(err == nil && bytes.Equal(repaired, original), "repair succeeds, and volume %d is not the original: %v", i, err)
	}
	return true
}

func volumesSeeds() (seeds [][]byte) {
	for split := range byte(3) {
		for _, fates := range [][]byte{{0}, {1, 6, 0, 80, 200, 1}, {1, 11, 0, 80, 9, 0}, {5, 9, 0, 0, 200, 4, 8, 0, 0, 200, 4}, {0, 3}, {9, 11, 0, 80, 9, 0}, {1, 13, 0, 0, 99, 0}, {0, volumeStale}, {volumeTwice, 0}} {
			seeds = append(seeds, slices.Concat([]byte{0, 0, 1, 0, 4, byte(len(seeds)), split}, fates))
		}
	}
	return seeds
}
