package target

import (
	"bytes"
	"maps"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/unpack"
)

// A kind says how to make one archive of a sequence.
type kind struct {
	number     byte // tells the members of different archives apart
	id         byte
	protection sector.Protection // zero for none
	files      byte
	stores     byte // 1 to 3 for an archive among the members
}

// A piece is an archive of a sequence.
type piece struct {
	specimen
	id     format.ID
	burst  int      // the longest run that it promises to heal
	stored []member // the members of the archive that it stores
}

// readKind takes six bytes.
func readKind(in *input, number byte) kind {
	choice, p := in.byte(), readProtection(in)
	k := kind{number: number, id: 1 + number, files: in.byte() % 16, stores: choice & 3}
	if choice&4 == 0 {
		k.protection = p
		k.protection.Span = max(p.Span, 3000) * min(p.Span, 1)
	}
	if choice&0x18 == 0x18 { // as when all are packed with one fixed id
		k.id = 0
	}
	return k
}

var pieceOf = remember(func(k kind) (p piece) {
	p.id = format.ID{k.id, 'c'}
	if k.stores != 0 {
		p.stored = []member{fileOf("inner", noise(k.number, 700))}
		inner := packed(format.ID{k.id, 'i'}, "store", p.stored)
		if k.stores > 1 {
			inner = protect(inner, format.ID{k.id, 'i'}, sector.Protection{SectorSize: 512, Rows: 64, ParityPermille: 500 * int(k.stores-2)})
		}
		p.members = append(p.members, fileOf(string('0'+k.number)+".hamp", inner))
	}
	for i := range 1 + k.files {
		p.members = append(p.members, fileOf(string([]byte{'0' + k.number, 'a' + i}), noise(16*k.number+i, 10+int(i)*150)))
	}
	p.protection, p.archive = k.protection, packedIn(p.id, codecs.Options{Codec: "store"}, 16<<10, p.members)
	if p.protection != (sector.Protection{}) {
		p.archive = protect(p.archive, p.id, p.protection)
		p.burst = int(must(with(fileSource(p.archive), verify))[0].Layout.Burst)
	}
	return p
})

func fileOf(name string, content []byte) member {
	return member{format.Entry{Name: name, Mode: 0o644, Size: int64(len(content))}, content}
}

// overwrite takes five bytes, and spoils a run that the piece promises to heal:
// with zeros, noise, other sectors of its own, or less of a stale archive than is
// left of its own. It counts the uses of that archive's id.
func (p piece) overwrite(in *input, stale piece, ids map[format.ID]int) []byte {
	how, most := in.below(4), p.burst
	if how >= 2 {
		most = min(most, max(len(p.archive)/2-max(p.protection.SectorSize, stale.protection.SectorSize), 0))
	}
	n := most * in.below(256) / 255
	at := min(len(p.archive)*in.uint16()>>16, len(p.archive)-n)
	source := in.byte()
	from := 512 * int(source%32)
	damaged := slices.Clone(p.archive)
	switch {
	case how >= 2 && source>>5 == 1: // a misdirected write
		copy(damaged[at&^511:][:n], p.archive[len(p.archive)*int(source%32)/32&^511:])
	case how == 0:
		clear(damaged[at : at+n])
	case how == 1:
		copy(damaged[at:], noise(1, n))
	default:
		ids[stale.id] += min(n, 1)
		if how == 2 {
			at &^= 511
		}
		copy(damaged[at:at+n], stale.archive[min(from, len(stale.archive)-1):])
	}
	return damaged
}

// sequence reads concatenated archives, which may store further archives and
// have stale sectors of another. While each has only damage that it promises to
// heal, success must mean exactly the members of the originals, each once, and
// only an id in two places or a whole archive over the start excuses a failure.
// After any other damage, success must still mean whole archives.
func sequence(data []byte) bool {
	in := input(data)
	flags := in.byte()
	stale := pieceOf(readKind(&in, 9))
	ids := map[format.ID]int{}
	var (
		whole, damaged []byte
		members        []member
		archives       = [][]member{stale.members, stale.stored}
	)
	for number := range 1 + flags&3 {
		p := pieceOf(readKind(&in, number))
		ids[p.id]++
		whole, damaged = append(whole, p.archive...), append(damaged, p.overwrite(&in, stale, ids)...)
		members, archives = append(members, p.members...), append(archives, p.members, p.stored)
	}
	if flags&4 != 0 && len(in) > 0 {
		damaged = harm(&in, damaged, 3)
		file, pipe := readMembers(fileSource(damaged)), readMembers(pipeSource(damaged))
		file.requireWhole(archives)
		pipe.requireWhole(archives)
		return file.err == nil
	}
	harmed := !bytes.Equal(damaged, whole)
	ambiguous := slices.Max(slices.Collect(maps.Values(ids))) > 1 || bytes.HasPrefix(damaged, stale.archive)
	for i, open := range []func([]byte) *unpack.Source{fileSource, pipeSource} {
		got := readMembers(open(damaged))
		require(got.err == nil || harmed && ambiguous, "source %d: not healed: %v", i, got.err)
		if got.requireWhole(archives); got.err != nil {
			return false
		}
		foreign := func(m member) bool { return !slices.ContainsFunc(members, m.equal) }
		if ids[stale.id] > 1 && slices.ContainsFunc(got.members, foreign) {
			return false // sectors with one id in two places can add up to an archive
		}
		require(slices.EqualFunc(got.members, members, member.equal), "source %d: success with %q for %q", i, namesOf(got.members), namesOf(members))
		require(harmed || !got.healed, "source %d: undamaged archives were healed", i)
	}
	repaired, err := with(fileSource(damaged), repair)
	require(err == nil && bytes.Equal(repaired, whole), "the archives can be read, and repair does not give the originals: %v", err)
	return true
}

func namesOf(members []member) (names []string) {
	for _, m := range members {
		names = append(names, m.Name)
	}
	return names
}

// requireWhole checks that success means all the members of some archives.
func (got reading) requireWhole(archives [][]member) {
	got.requireAmong(slices.Concat(archives...))
	for rest := got.members; got.err == nil && len(rest) > 0; {
		i := slices.IndexFunc(archives, func(a []member) bool {
			return len(a) > 0 && len(a) <= len(rest) && slices.EqualFunc(a, rest[:len(a)], member.equal)
		})
		require(i >= 0, "success with a part of an archive, from %q on", rest[0].Name)
		rest = rest[len(archives[i]):]
	}
}

func sequenceSeeds() (seeds [][]byte) {
	const bare, sameID = 4, 0x18
	archive := func(choice, size, how, at byte) []byte {
		return []byte{choice, size, 0, 1, 0, 9, how, 200 * min(at, 1), 0, at - 1, 0}
	}
	stale := []byte{0, 0, 0, 0, 0, 12}
	for how := range byte(4) {
		for _, at := range []byte{0, 1, 120, 255} {
			seeds = append(seeds, slices.Concat([]byte{2}, stale, archive(how, 0, how, at), archive(3-how, how, how, at), archive(at&bare|2, 0, how, at)))
		}
		seeds = append(seeds,
			slices.Concat([]byte{1}, stale, archive(sameID, 0, 0, 0), archive(sameID|how, 0, how, 100)),
			slices.Concat([]byte{1}, stale, archive(0, 0, 2, 1+80*how)[:10], []byte{32 + 9*how}, archive(how, 0, 0, 0)),
			slices.Concat([]byte{6}, stale, archive(bare|how, 0, 0, 0), archive(2, 0, 0, 0), archive(bare, 0, 0, 0), []byte{8 + how, 0, 128, 9, 3}))
	}
	return seeds
}
