package target

import (
	"bytes"
	"slices"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/unpack"
)

// A piece is an undamaged archive, and the truth about it.
type piece struct {
	id         format.ID
	protection sector.Protection // zero for none
	members    []member
	stream     []byte
	archive    []byte
	burst      int    // the longest run of bytes that it promises to heal
	data       int    // the bytes of its data sectors
	stored     *piece // an archive among its members, or nil
}

// newPiece protects a block stream, unless p is zero.
func newPiece(id format.ID, p sector.Protection, members []member, stream []byte) *piece {
	made := &piece{id: id, protection: p, members: members, stream: stream, archive: stream}
	if made.isProtected() {
		made.archive = protect(stream, id, p)
		reports := must(with(fileSource(made.archive), verify))
		require(len(reports) == 1 && reports[0].State == unpack.Intact, "a new archive is not intact")
		made.burst, made.data = int(reports[0].Layout.Burst), int(reports[0].Layout.DataSectors)*p.SectorSize
	}
	return made
}

func (p *piece) isProtected() bool { return p.protection != sector.Protection{} }

// isMixedWith reports whether m is a stored member of p in which some bytes are those of another archive with
// its identity.
func (p *piece) isMixedWith(other *piece, m member) bool {
	i := slices.IndexFunc(p.members, func(own member) bool {
		return own.equal(member{m.Entry, own.content}) && len(own.content) == len(m.content)
	})
	if i < 0 || !p.isProtected() || p.id != other.id || p.protection != other.protection {
		return false
	}
	at := bytes.LastIndex(p.stream, p.members[i].content) // A stored archive, which comes first, may hold the same bytes.
	for j, c := range m.content {
		if at < 0 || c != p.stream[at+j] && (at+j >= len(other.stream) || c != other.stream[at+j]) {
			return false
		}
	}
	return true
}

// unit is the size of a sector, or of a disk's if there are none.
func (p *piece) unit() int { return max(p.protection.SectorSize, 512) }

// readSpecimen takes five bytes, and returns a protected archive with every type of entry.
func readSpecimen(in *input, id format.ID) *piece {
	return specimenOf(specimenKey{id, readProtection(in), in.byte()})
}

type specimenKey struct {
	id         format.ID
	protection sector.Protection
	seed       byte
}

var specimenOf = remember(func(k specimenKey) *piece {
	members := sampleMembers(k.seed)
	if k.protection.Span == 1 { // every sector brings parity of its own
		members = members[:1]
	}
	return newPiece(k.id, k.protection, members, packed(k.id, "zstd", members))
})

// A kind says how to make a small archive of files that tell it from others.
type kind struct {
	number       byte // decides the names and contents
	id           byte
	protection   sector.Protection
	files        byte
	stores       byte // an archive among the members: 1 unprotected, 2 without parity, 3 with
	storesAsText bool
	storesLarge  bool // its sectors have the size of the standard level's, and more check rows
}

// readKind takes six bytes.
func readKind(in *input, number byte) kind {
	choice, p := in.byte(), readProtection(in)
	files := in.byte()
	k := kind{number: number, id: 1 + number, files: files % 16, stores: choice & 3, storesLarge: files>>4 == 0xa}
	if choice&4 == 0 {
		k.protection = p
		k.protection.Span = max(p.Span, 3000) * min(p.Span, 1)
	}
	if choice&0x18 == 0x18 { // as when all are packed with one fixed id
		k.id = 0
	}
	return k
}

var pieceOf = remember(func(k kind) *piece {
	var (
		members []member
		stored  *piece
	)
	if k.stores != 0 {
		id, inner, p := format.ID{k.id, 'i'}, []member{fileOf("inner", noise(k.number, 700))}, sector.Protection{}
		if k.stores > 1 {
			p = sector.Protection{SectorSize: 512, Rows: 64, ParityPermille: 500 * int(k.stores-2)}
			if k.storesLarge {
				p.SectorSize = 4096
			}
		}
		stored = newPiece(id, p, inner, packed(id, "store", inner))
		members = append(members, fileOf(string('0'+k.number)+".hamp", armoredIf(k.storesAsText, stored.archive)))
	}
	for i := range 1 + k.files {
		members = append(members, fileOf(string([]byte{'0' + k.number, 'a' + i}), noise(16*k.number+i, 10+int(i)*150)))
	}
	id := format.ID{k.id, 'c'}
	p := newPiece(id, k.protection, members, packedIn(id, codecs.Options{Codec: "store"}, 16<<10, members))
	p.stored = stored
	return p
})

func fileOf(name string, content []byte) member {
	return member{format.Entry{Name: name, Mode: 0o644, Size: int64(len(content))}, content}
}

func armoredIf(asText bool, archive []byte) []byte {
	if asText {
		return armored(archive)
	}
	return archive
}
