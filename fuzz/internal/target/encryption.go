package target

import (
	"bytes"
	"crypto/hkdf"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"slices"
	"sync"

	"filippo.io/age"
	"github.com/cespare/xxhash/v2"
	"golang.org/x/crypto/chacha20poly1305"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/spec/reference"
	"github.com/hamper-archive/hamper/unpack"
)

var sampleIdentity = sync.OnceValue(func() *age.X25519Identity {
	return must(age.ParseX25519Identity("AGE-SECRET-KEY-1Q03HN36TKJ6Q4DN77EZUPCLA9QHAFLCRFWWD8DN3W4SZHYCTQQVSLP98Y4"))
})

// encryptedSample returns an unprotected archive of sampleMembers(seed). All have
// one id and one recipient, and seeds that are 16 apart give blocks of one size.
// The bytes differ from one process to the next, but not what an input does.
var encryptedSample = remember(func(seed byte) []byte {
	o := pack.Options{Unprotected: true, ID: &format.ID{1}, BlockSize: 1024, Threads: 1}
	o.Recipients = []age.Recipient{sampleIdentity().Recipient()}
	return packedWith(o, sampleMembers(seed))
})

func keyed(src *unpack.Source) *unpack.Source {
	src.UseKeys(&unpack.Keys{Identities: []age.Identity{sampleIdentity()}})
	return src
}

// splitBlocks returns a copy of each block of a whole stream.
func splitBlocks(stream []byte) (blocks [][]byte) {
	for len(stream) > 0 {
		size := must(format.ParseHeader(stream)).Size()
		blocks, stream = append(blocks, bytes.Clone(stream[:size])), stream[size:]
	}
	return blocks
}

// joinForged lays blocks out as anybody can who has no key: with every checksum
// and the digest right and, if renumber is set, the offsets too.
func joinForged(blocks [][]byte, renumber bool) (stream []byte) {
	var digest uint64
	for _, b := range blocks {
		at := len(stream)
		stream = append(stream, b...)
		header, body := stream[at:][:format.HeaderSize], stream[at+format.HeaderSize:]
		if renumber {
			le.PutUint64(header[16:], uint64(at))
		}
		if header[7] != 0 && len(body) >= format.DescriptionSize {
			le.PutUint64(header[56:], xxhash.Sum64(body[:format.DescriptionSize]))
			if format.Kind(header[5]) == format.KindEnd {
				le.PutUint64(header[24:], digest)
			}
		}
		le.PutUint64(header[64:], xxhash.Sum64(body))
		le.PutUint64(header[headerSumAt:], xxhash.Sum64(header[:headerSumAt]))
		digest = xxhash.Sum64(append(le.AppendUint64(nil, digest), header[headerSumAt:]...))
	}
	return stream
}

// misdescribe changes a byte of a block's description, as the packer or a
// recipient can. It does nothing if the description no longer opens.
func misdescribe(archive, block []byte, at int, change byte) {
	file := splitBlocks(archive)[0][format.HeaderSize+format.DescriptionSize:]
	secret := must(io.ReadAll(must(age.Decrypt(bytes.NewReader(file), sampleIdentity()))))
	aead := must(chacha20poly1305.New(must(hkdf.Key(sha256.New, secret, file, "hamper-archive/v1 blocks", 32))))
	nonce, sealed := slices.Concat(block[16:24], make([]byte, 4)), block[format.HeaderSize:][:format.DescriptionSize]
	if plain, err := aead.Open(nil, nonce, sealed, block[:56]); err == nil {
		plain[at%len(plain)] ^= change
		aead.Seal(sealed[:0], nonce, plain, block[:56])
	}
}

// forgery changes an encrypted archive block by block. Only the archive as it was
// packed may be read with success, and no reading may give anything else.
func forgery(data []byte) bool {
	in := input(data)
	seed, renumber, protected := byte(in.below(16)), in.below(2) == 0, in.below(4) == 1
	original, want := encryptedSample(seed), sampleMembers(seed)
	blocks := splitBlocks(original)
	// A key block of another archive would make a part of that one readable.
	others := slices.DeleteFunc(slices.Concat(splitBlocks(encryptedSample(seed+16)), splitBlocks(packed(format.ID{1}, "", sampleMembers(seed+16)))),
		func(b []byte) bool { return format.Kind(b[5]) == format.KindKey })
	for steps := 0; len(in) > 0 && len(blocks) > 0 && steps < 6; steps++ {
		step, i, n := in.below(7), in.below(len(blocks)), in.uint16()
		switch step {
		case 0:
			blocks[i][n%len(blocks[i])] ^= in.byte()
		case 1:
			blocks = slices.Delete(blocks, i, min(i+1+n%3, len(blocks)))
		case 2:
			blocks[i], blocks[n%len(blocks)] = blocks[n%len(blocks)], blocks[i]
		case 3:
			blocks = slices.Insert(blocks, i+n/256%2, bytes.Clone(blocks[n%len(blocks)]))
		case 4:
			blocks[i] = others[n%len(others)]
		case 5:
			blocks = blocks[:i]
		case 6:
			if len(blocks[i]) >= format.HeaderSize+format.DescriptionSize {
				misdescribe(original, blocks[i], n, in.byte())
			}
		}
	}
	archive := joinForged(blocks, renumber)
	genuine := bytes.Equal(archive, original)
	if protected && len(archive) > 0 {
		archive = protect(archive, format.ID{1}, sector.Protection{SectorSize: 512, Rows: 64, Encrypted: true})
	}
	for _, open := range []func([]byte) *unpack.Source{fileSource, pipeSource} {
		got := readMembers(keyed(open(archive)))
		got.requireTrue(want)
		require((got.err == nil) == genuine, "genuine: %t, error: %v", genuine, got.err)
		blind := readMembers(open(archive))
		require(!genuine || errors.Is(blind.err, format.ErrNoKey), "without a key: %v", blind.err)
		blind.requireAmong(sampleMembers(seed + 16)) // the blocks that were never encrypted

		var listed []string
		_, err := with(keyed(open(archive)), func(src *unpack.Source) (struct{}, error) {
			return struct{}{}, unpack.List(ctx, src, unpack.Selection{}, func(e format.Entry) error {
				listed = append(listed, e.Name)
				return nil
			})
		})
		named := func(name string, m member) bool { return name == m.Name }
		require(err != nil && !genuine || slices.EqualFunc(listed, want, named), "listed %q, error: %v", listed, err)
		checkForgedCat(func() *unpack.Source { return keyed(open(archive)) }, want, genuine)
	}
	checkForgedFS(keyed(fileSource(archive)), want, genuine)
	reports, err := with(keyed(fileSource(archive)), verify)
	require((err == nil && reports[0].State == unpack.Intact && len(reports) == 1) == genuine, "genuine: %t, verify: %v, %v", genuine, reports, err)
	reports, err = with(fileSource(archive), verify)
	require(!genuine || err == nil && reports[0].State == unpack.Intact, "verify without a key: %v, %v", reports, err)
	_, err = reference.Options{Identities: []age.Identity{sampleIdentity()}}.Decode(4*maxOutput, archive)
	require((err == nil) == genuine, "genuine: %t, reference: %v", genuine, err)
	return true
}

// checkForgedCat requires that what Cat writes is the start of what was packed, and
// all of it on success. A selection goes through the index and the seek table.
func checkForgedCat(open func() *unpack.Source, want []member, genuine bool) {
	check := func(content []byte, names ...string) {
		var out bytes.Buffer
		_, err := with(open(), func(src *unpack.Source) (unpack.Stats, error) {
			return unpack.Cat(ctx, src, &out, unpack.CatOptions{Selection: unpack.Selection{Members: names}})
		})
		require(bytes.HasPrefix(content, out.Bytes()), "Cat of %q writes wrong bytes, error: %v", names, err)
		require(err != nil && !genuine || err == nil && out.Len() == len(content), "Cat of %q writes %d bytes, error: %v", names, out.Len(), err)
		require(err != nil || genuine || names != nil, "Cat of all of a forgery succeeds")
	}
	var all []byte
	for i, m := range want {
		if all = append(all, m.content...); len(m.content) > 0 && i%2 == len(want)%2 {
			check(m.content, m.Name)
		}
	}
	check(all)
}

// checkForgedFS requires that an FS which opens without an error has every file,
// and that no read gives other bytes than were packed.
func checkForgedFS(src *unpack.Source, want []member, genuine bool) {
	defer src.Close()
	fsys, openErr := unpack.OpenFS(ctx, src)
	require(openErr == nil || !genuine, "OpenFS: %v", openErr)
	for _, m := range want {
		if fsys == nil || m.Type != format.TypeFile || !fs.ValidPath(m.Name) {
			continue
		}
		f, err := fsys.Open(m.Name)
		if err != nil {
			require(!genuine && (openErr != nil || !errors.Is(err, fs.ErrNotExist)), "the FS lacks %q: %v", m.Name, err)
			continue
		}
		content, err := io.ReadAll(f)
		require(bytes.HasPrefix(m.content, content), "the FS gives wrong bytes for %q, error: %v", m.Name, err)
		require(err != nil && !genuine || err == nil && len(content) == len(m.content), "the FS gives %d bytes of %q, error: %v", len(content), m.Name, err)
		succeed(f.Close())
	}
}

func forgerySeeds() [][]byte {
	seeds := [][]byte{{0, 0, 0}, {3, 0, 1}}
	for step := range byte(7) {
		for block := range byte(9) {
			seeds = append(seeds, []byte{block % 3, block % 2, block / 2, step, block, 90 + block, 0, 1})
		}
	}
	return seeds
}

// wrappedKey unwraps any bytes.
func wrappedKey(data []byte) bool {
	types, listErr := format.WrappedKey(data).Recipients()
	requireClass(listErr, format.ErrCorrupt, format.ErrLimit)
	require(listErr != nil || len(types) == 1 || !slices.Contains(types, format.PassphraseRecipient), "a passphrase among %q", types)
	_, err := format.WrappedKey(data).Unwrap(sampleIdentity())
	requireClass(err, format.ErrCorrupt, format.ErrLimit, format.ErrWrongKey)
	require(err != nil || slices.Contains(types, "X25519"), "opened, with the recipients %q", types)
	return listErr == nil
}

func wrappedKeySeeds() [][]byte {
	file := splitBlocks(encryptedSample(0))[0][format.HeaderSize+format.DescriptionSize:]
	return [][]byte{file, bytes.Replace(file, []byte("X25519 "), []byte("scrypt c2FsdA 2"), 1)}
}
