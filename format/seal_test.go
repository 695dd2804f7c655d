package format

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"
	"github.com/cespare/xxhash/v2"

	"github.com/hamper-archive/hamper/codecs"
)

func newIdentity(t *testing.T) *age.X25519Identity {
	identity, err := age.GenerateX25519Identity()
	ok(t, err)
	return identity
}

func writeSealed(t *testing.T, to age.Recipient, totals Totals, blocks []Block) []byte {
	var out bytes.Buffer
	w, err := NewEncryptedWriter(&out, ID{1}, 3, to)
	ok(t, err)
	for _, b := range blocks {
		ok(t, w.Write(b))
	}
	ok(t, w.Finish(totals))
	return out.Bytes()
}

// A shownBlock is a block as it is seen without a key.
type shownBlock struct {
	Header
	body []byte
}

func shown(t *testing.T, stream []byte) (blocks []shownBlock) {
	for len(stream) > 0 {
		h, err := ParseHeader(stream)
		ok(t, err)
		blocks, stream = append(blocks, shownBlock{h, stream[HeaderSize:h.Size()]}), stream[h.Size():]
	}
	return blocks
}

func keyOf(t *testing.T, b shownBlock, identity age.Identity) *Key {
	wrapped, err := ParseKey(b.Header, b.body)
	ok(t, err)
	key, err := wrapped.Unwrap(identity)
	ok(t, err)
	return key
}

func (b shownBlock) open(key *Key) (Header, codecs.Block, error) {
	h, err := key.Describe(b.Header, b.body)
	if err != nil {
		return h, codecs.Block{}, err
	}
	encoded, err := key.Open(h, bytes.Clone(b.body))
	return h, encoded, err
}

func noiseOf(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(n)}).Read(b)
	return b
}

func TestSealedBlocksComeBackAtEverySize(t *testing.T) {
	identity := newIdentity(t)
	for _, size := range [][2]int{
		{0, 1}, {3, 253}, {3, 254}, {5, 0}, {0, SegmentSize}, {1, SegmentSize}, {SegmentSize + 9, 70}, {100, 13*SegmentSize - 1}, {0, MaxSealedBlockSize},
	} {
		body := noiseOf(size[0] + size[1])
		want := codecs.Block{Params: codecs.Params{Codec: 3, MaxWidth: 9}, Table: body[:size[0]], Data: body[size[0]:]}
		blocks := shown(t, writeSealed(t, identity.Recipient(), Totals{}, []Block{NewBlock(KindEntries, 77, []byte("raw"), want)}))
		h, got, err := blocks[1].open(keyOf(t, blocks[len(blocks)-2], identity))
		if err != nil || h.Position != 77 || h.CheckRaw([]byte("raw")) != nil || h.Checksum() != blocks[1].Checksum() ||
			got.Params != want.Params || !bytes.Equal(got.Table, want.Table) || !bytes.Equal(got.Data, want.Data) {
			t.Errorf("sizes %v: header %+v, error %v", size, h, err)
		}
	}
	w, err := NewEncryptedWriter(new(bytes.Buffer), ID{}, 1, identity.Recipient())
	ok(t, err)
	if err := w.Write(storedBlock(KindData, 0, make([]byte, MaxSealedBlockSize+1))); !errors.Is(err, ErrLimit) {
		t.Errorf("one byte too many: %v", err)
	}
}

func TestSealedStreamIsWholeWithAndWithoutTheKey(t *testing.T) {
	identity := newIdentity(t)
	dir := storedBlock(KindEntries, 0, encode(t, 0, Record{Entry: Entry{Name: "d", Type: TypeDir}}))
	index := dir
	index.Header.Kind = KindIndex
	for name, c := range map[string]struct {
		totals Totals
		blocks []Block
	}{"empty": {}, "no data": {Totals{Entries: 1}, []Block{dir, index}}, "chunks": {sampleTotals, sampleBlocks(t, 'e')}} {
		t.Run(name, func(t *testing.T) {
			blocks := shown(t, writeSealed(t, identity.Recipient(), c.totals, c.blocks))
			key := keyOf(t, blocks[0], identity)
			var with, without Checker
			for _, b := range blocks {
				ok(t, b.CheckBody(b.body))
				ok(t, without.Block(b.Header))
				h, encoded, err := b.open(key)
				ok(t, err)
				ok(t, h.CheckRaw(encoded.Data))
				ok(t, with.Block(h))
				switch h.Kind {
				case KindEntries, KindIndex:
					table, err := ParseTable(h, encoded.Data)
					ok(t, err)
					ok(t, with.Table(table))
				case KindSeek:
					rows, err := ParseSeek(h, encoded.Data)
					ok(t, err)
					with.Seek(rows)
				case KindEnd:
					end, err := ParseEnd(h, encoded.Data)
					ok(t, err)
					ok(t, with.End(end))
				}
			}
		})
	}
}

// Each byte of each block is changed, and then every checksum made right.
func TestEveryByteIsAuthenticated(t *testing.T) {
	identity := newIdentity(t)
	stream := writeSealed(t, identity.Recipient(), sampleTotals, sampleBlocks(t, 'e'))
	blocks := shown(t, stream)
	key := keyOf(t, blocks[0], identity)
	for _, b := range blocks {
		for i := range int(b.Size()) {
			if i >= boundSize && i < HeaderSize {
				continue // the checksums
			}
			forged := bytes.Clone(stream[b.Offset:][:b.Size()])
			forged[i] ^= 1 << (i % 8)
			body := forged[HeaderSize:]
			le.PutUint64(forged[56:], xxhash.Sum64(body[:DescriptionSize]))
			le.PutUint64(forged[64:], xxhash.Sum64(body))
			le.PutUint64(forged[72:], xxhash.Sum64(forged[:72]))
			h, err := ParseHeader(forged)
			if err == nil {
				_, _, err = shownBlock{h, body}.open(key)
			}
			if err == nil {
				t.Fatalf("byte %d of the %v block can be changed", i, b.Kind)
			}
		}
	}
}

func TestNothingPlainShowsAndNothingRepeats(t *testing.T) {
	identity := newIdentity(t)
	plain := append(sampleBlocks(t, 'e'), storedBlock(0x80, 0, make([]byte, 3*SegmentSize)))
	first, second := writeSealed(t, identity.Recipient(), sampleTotals, plain), writeSealed(t, identity.Recipient(), sampleTotals, plain)
	for _, b := range plain {
		if bytes.Contains(first, le.AppendUint64(nil, b.Header.RawSum)) {
			t.Errorf("the raw checksum of a %v block shows", b.Header.Kind)
		}
	}
	// Zeros are sealed to the keystream, so a nonce used twice would repeat bytes.
	seen := map[[8]byte]bool{}
	for _, b := range shown(t, slices.Concat(first, second)) {
		if b.Position != 0 || b.RawLength != 0 || b.RawSum != 0 {
			t.Errorf("header %+v", b.Header)
		}
		for i := 0; b.Kind != KindKey && i+8 <= len(b.body); i += 8 {
			word := [8]byte(b.body[i:])
			if seen[word] {
				t.Fatalf("byte %d of a %v block repeats earlier ones", i, b.Kind)
			}
			seen[word] = true
		}
	}
}

func TestSegmentOpensFromALocationAlone(t *testing.T) {
	identity, raw := newIdentity(t), noiseOf(2*SegmentSize+5)
	blocks := shown(t, writeSealed(t, identity.Recipient(), Totals{}, []Block{storedBlock(0x80, 0, []byte{1}), storedBlock(KindData, 9, raw)}))
	key, data := keyOf(t, blocks[0], identity), blocks[2]
	guess := Header{Kind: KindData, Archive: ID{1}, Offset: data.Offset, Position: 9, StoredLength: len(raw), RawLength: len(raw)}
	at, length := guess.Segment(2)
	if got, err := key.OpenSegment(guess, 2, data.body[at:at+length]); err != nil || string(got) != string(raw[2*SegmentSize:]) {
		t.Errorf("got %q, error %v", got, err)
	}
	at, length = guess.Segment(0)
	if _, err := key.OpenSegment(guess, 1, bytes.Clone(data.body[at:at+length])); err == nil {
		t.Error("a segment opens in the place of another")
	}
	guess.Position++
	if _, err := key.OpenSegment(guess, 0, data.body[at:at+length]); err == nil {
		t.Error("a segment opens under a wrong position")
	}
}

func TestUnwrapSaysWhatIsWrong(t *testing.T) {
	identity := newIdentity(t)
	recipient, err := age.NewScryptRecipient("right")
	ok(t, err)
	recipient.SetWorkFactor(2)
	wrong, err := age.NewScryptIdentity("wrong")
	ok(t, err)
	wrap := func(r age.Recipient) WrappedKey {
		key, err := newKey([]age.Recipient{r})
		ok(t, err)
		return key.wrapped
	}
	public, phrase := wrap(identity.Recipient()), wrap(recipient)
	for _, c := range []struct {
		wrapped    WrappedKey
		identities []age.Identity
		class      error
		text       string
	}{
		{public, nil, ErrNoKey, "no key"},
		{public, []age.Identity{newIdentity(t)}, ErrWrongKey, "among"},
		{public, []age.Identity{wrong}, ErrWrongKey, "not with a passphrase"},
		{phrase, []age.Identity{wrong}, ErrWrongKey, "not the archive's"},
		{phrase, []age.Identity{identity}, ErrWrongKey, "not to an identity"},
		{bytes.Replace(phrase, []byte(" 2\n"), []byte(" 21\n"), 1), []age.Identity{wrong}, ErrLimit, "work factor 21"},
		{bytes.Replace(phrase, []byte(" 2\n"), []byte(" 99999999999999999999\n"), 1), []age.Identity{wrong}, ErrLimit, "work factor"},
		{public[:len(public)-1], []age.Identity{identity}, ErrCorrupt, "changed"},
		{public[1:], []age.Identity{identity}, ErrCorrupt, "no age file"},
	} {
		if _, err := c.wrapped.Unwrap(c.identities...); !errors.Is(err, c.class) || !strings.Contains(err.Error(), c.text) {
			t.Errorf("error %v, want %v with %q", err, c.class, c.text)
		}
	}
}
