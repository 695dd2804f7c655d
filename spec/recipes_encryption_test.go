package spec

import (
	"bytes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"slices"

	"filippo.io/age"
	"github.com/cespare/xxhash/v2"
	"golang.org/x/crypto/chacha20poly1305"

	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
)

// This file seals block streams from the text of the specification alone.

const (
	kindKey = 7

	ownKey     = "AGE-SECRET-KEY-1Q03HN36TKJ6Q4DN77EZUPCLA9QHAFLCRFWWD8DN3W4SZHYCTQQVSLP98Y4"
	otherKey   = "AGE-SECRET-KEY-1STRP70W7JXLP8T0SY7ZKVHEEGZ5RJ3M3H43ESSSC0H20FXA7RQ2QQE8K3P"
	hybridKey  = "AGE-SECRET-KEY-PQ-1N873LZNXY03K5M3NWYFZMHU99269LA3LNF55GCCX4UG4F0W6LERQAAAVRH"
	passphrase = "a basket with a lid"
)

func recipientOf(key string) age.Recipient { return must(age.ParseX25519Identity(key)).Recipient() }

func passphraseRecipient() age.Recipient {
	r := must(age.NewScryptRecipient(passphrase))
	r.SetWorkFactor(4)
	return r
}

// A sealing says how a draft is encrypted. Its functions may be nil.
type sealing struct {
	to     []age.Recipient // nil for ownKey
	secret []byte          // nil for 32 bytes
	file   func([]byte) []byte
	// These change the block with that number: its padded bytes before they are
	// sealed, its header before that is, and its body afterwards.
	block         int
	padded, shown func([]byte) []byte
	body          func([]byte) []byte
}

func apply(change func([]byte) []byte, wanted bool, b []byte) []byte {
	if change == nil || !wanted {
		return b
	}
	return change(b)
}

func flipping(at int) func([]byte) []byte {
	return func(b []byte) []byte {
		b[(at+len(b))%len(b)] ^= 1
		return b
	}
}

func setting(at int, value ...byte) func([]byte) []byte {
	return func(b []byte) []byte {
		copy(b[at:], value)
		return b
	}
}

func replacing(old, with string) func([]byte) []byte {
	return func(b []byte) []byte { return bytes.Replace(b, []byte(old), []byte(with), 1) }
}

// sealed encrypts d, with a key block first and before the end block. Its own
// changes to the blocks come after those are added.
func (d draft) sealed(s sealing) draft {
	if s.to == nil {
		s.to = []age.Recipient{recipientOf(ownKey)}
	}
	if s.secret == nil {
		s.secret = noise(9, 32)
	}
	var buf bytes.Buffer
	w := must(age.Encrypt(&buf, s.to...))
	must(w.Write(s.secret))
	check(w.Close())
	file := apply(s.file, true, buf.Bytes())
	aead := must(chacha20poly1305.New(must(hkdf.Key(sha256.New, s.secret, file, "hamper-archive/v1 blocks", 32))))
	change := d.blocks
	d.blocks = func(blocks []block) []block {
		key := block{kind: kindKey, raw: file, data: file}
		if blocks = slices.Insert(slices.Insert(blocks, len(blocks)-1, key), 0, key); change != nil {
			return change(blocks)
		}
		return blocks
	}
	d.seal = func(i int, plain []byte, digest uint64) []byte { return s.seal(aead, i == s.block, plain, digest) }
	return d
}

// seal turns a whole plain block into a sealed one.
func (s sealing) seal(aead cipher.AEAD, chosen bool, plain []byte, digest uint64) []byte {
	plain[7] = 2
	nonce := func(n int) []byte { return join(plain[16:24], u32(uint32(n))) }
	rest := plain[80:]
	if plain[5] != kindKey {
		padded := apply(s.padded, chosen, join(rest, make([]byte, -len(rest)&255)))
		rest = nil
		for i, segment := range slices.Collect(slices.Chunk(padded, 65536)) {
			rest = aead.Seal(rest, nonce(1+i), segment, plain[:56])
		}
	}
	if plain[5] != kindEnd {
		digest = 0
	}
	shown := apply(s.shown, chosen, join(plain[:24], u64(digest), u32(0), u32(uint32(56+len(rest))), make([]byte, 16)))
	body := apply(s.body, chosen, join(aead.Seal(nil, nonce(0), plain[24:64], shown), rest))
	return withChecksums(join(shown, make([]byte, 24), body))
}

// withChecksums makes the three checksums of a sealed block right.
func withChecksums(b []byte) []byte {
	copy(b[56:], join(u64(xxhash.Sum64(b[80:][:56])), u64(xxhash.Sum64(b[80:]))))
	copy(b[72:], u64(xxhash.Sum64(b[:72])))
	return b
}

func splitSealed(stream []byte) (blocks [][]byte) {
	for len(stream) > 0 {
		size := 80 + le.Uint32(stream[36:])
		blocks, stream = append(blocks, slices.Clone(stream[:size])), stream[size:]
	}
	return blocks
}

// rejoined lays sealed blocks out as anybody can without the key: every offset and
// checksum, and the digest that the end block shows, are right.
func rejoined(blocks ...[]byte) (stream []byte) {
	var digest uint64
	for _, b := range blocks {
		b = slices.Clone(b)
		if copy(b[16:], u64(uint64(len(stream)))); b[5] == kindEnd {
			copy(b[24:], u64(digest))
		}
		stream = append(stream, withChecksums(b)...)
		digest = xxhash.Sum64(join(u64(digest), b[72:80]))
	}
	return stream
}

func (c *cookbook) encryption() {
	own := keys{Identities: []string{ownKey}}
	add := func(result, name string, k keys, make func() []byte) {
		folder := "invalid/"
		if result == success {
			folder = "valid/"
		}
		c.add(folder+"encrypted-"+name, result, make)
		(*c)[len(*c)-1].keys = k
	}
	is := func(result, name string, d draft, s sealing) {
		add(result, name, own, func() []byte { return d.sealed(s).bytes() })
	}
	// The blocks of h are key, entries, data, index, seek, key and end.
	h := hello()
	whole := func() []byte { return h.sealed(sealing{}).bytes() }
	// Without a codec, its data block has three segments.
	long := of(file("noise", string(noise(1, 131_073)))).withBlock(2, func(b *block) { b.parameters, b.data = [12]byte{}, b.raw })
	phrase := sealing{to: []age.Recipient{passphraseRecipient()}}

	add(success, "hello", own, whole)
	is(success, "no-entries", draft{}, sealing{})
	is(success, "no-data", of(record{kind: typeDir, name: "d"}), sealing{})
	is(success, "no-padding", of(file("f", string(words(1, 256)))), sealing{})
	is(success, "three-segments", long, sealing{})
	is(success, "hints", h.withHeader(2, 6, 0xff), sealing{})
	is(success, "skippable", h.withBlocks(inserting(3, newBlock(128, 77, []byte("note")))), sealing{})
	is(success, "key-blocks-between", h.withBlocks(picking(0, 0, 1, 2, 0, 3, 0, 4, 5, 6)), sealing{})
	is(success, "second-recipient", h, sealing{to: []age.Recipient{recipientOf(otherKey), recipientOf(ownKey)}})
	add(success, "passphrase", keys{Passphrase: passphrase}, func() []byte { return h.sealed(phrase).bytes() })
	add(success, "post-quantum", keys{Identities: []string{hybridKey}}, func() []byte {
		return h.sealed(sealing{to: []age.Recipient{must(age.ParseHybridIdentity(hybridKey)).Recipient()}}).bytes()
	})
	packed := func() []byte {
		o := pack.Options{Recipients: []age.Recipient{recipientOf(ownKey)}, Protection: sector.Protection{SectorSize: 512, Rows: 64, ParityPermille: 500}}
		return packOne(o, fileItem("words", words(1, 9000)))
	}
	add(success, "packed", own, packed)
	c.add("damaged/encrypted-head-and-flips", success, harmed(packed, "head=1000", "flips=1e-4"))
	(*c)[len(*c)-1].keys = own

	add(noKey, "no-key", keys{}, whole)
	add(noKey, "no-key-protected", keys{}, packed)
	add(wrongKey, "other-identity", keys{Identities: []string{otherKey}}, whole)
	add(wrongKey, "passphrase-for-an-identity", keys{Passphrase: passphrase}, whole)
	add(wrongKey, "other-passphrase", keys{Passphrase: "a basket"}, func() []byte { return h.sealed(phrase).bytes() })
	is(wrongKey, "identity-for-a-passphrase", h, phrase)
	add(notEncrypted, "plain-with-a-key", own, h.bytes)
	add(notEncrypted, "plain-appended", own, func() []byte { return join(packed(), h.bytes()) })
	add(notEncrypted, "plain-prepended", own, func() []byte { return join(h.bytes(), packed()) })

	withFile := func(s sealing, change func([]byte) []byte) sealing { s.file = change; return s }
	add(limit, "work-factor-21", keys{Passphrase: passphrase}, func() []byte { return h.sealed(withFile(phrase, replacing(" 4\n", " 21\n"))).bytes() })
	is(corrupt, "passphrase-not-alone", h, withFile(phrase, replacing("\n--- ", "\n-> other\n\n--- ")))
	is(corrupt, "age-version-2", h, sealing{file: replacing("/v1", "/v2")})
	is(corrupt, "age-stanza-added", h, sealing{file: replacing("\n--- ", "\n-> other\n\n--- ")})
	is(corrupt, "age-payload-changed", h, sealing{file: flipping(-1)})
	is(corrupt, "age-byte-after-the-payload", h, sealing{file: func(b []byte) []byte { return append(b, 0) }})
	is(corrupt, "secret-of-31-bytes", h, sealing{secret: noise(1, 31)})
	is(corrupt, "secret-of-33-bytes", h, sealing{secret: noise(1, 33)})

	is(corrupt, "no-key-block-first", h.withBlocks(picking(1, 2, 3, 4, 5, 6)), sealing{})
	is(corrupt, "no-key-block-last", h.withBlocks(picking(0, 1, 2, 3, 4, 6)), sealing{})
	is(corrupt, "key-block-inside-a-chunk", h.withBlocks(picking(0, 1, 0, 2, 3, 4, 5, 6)), sealing{})
	is(corrupt, "key-block-with-a-position", h.withHeader(0, 24, 1), sealing{})
	is(corrupt, "key-block-with-a-wrong-raw-checksum", h.withHeader(5, 56, u64(1)...), sealing{})
	is(corrupt, "key-blocks-differ", h, sealing{block: 5, body: flipping(-1)})
	add(unsupported, "key-block-in-a-plain-archive", keys{}, h.withBlocks(inserting(2, newBlock(kindKey, 0, []byte("key")))).bytes)
	is(unsupported, "kind-6", h.withBlocks(inserting(3, newBlock(6, 0, []byte("new")))), sealing{})
	is(unsupported, "flags-3", h, sealing{block: 2, shown: setting(7, 3)})
	for name, at := range map[string]int{"position": 24, "table-length": 32, "raw-length": 40, "codec": 44} {
		is(corrupt, "header-shows-a-"+name, h, sealing{block: 2, shown: setting(at, 1)})
	}
	is(corrupt, "header-shows-a-wrong-digest", h, sealing{block: 6, shown: flipping(24)})
	is(limit, "body-above-2^24", h, sealing{block: 2, shown: setting(36, u32(1<<24+1)...)})
	is(limit, "key-block-above-2^20", h, sealing{block: 5, shown: setting(36, u32(56+1<<20+1)...)})

	is(corrupt, "description-changed", h, sealing{block: 2, body: flipping(0)})
	is(corrupt, "description-tag-changed", h, sealing{block: 1, body: flipping(55)})
	is(corrupt, "description-of-raw-length-0", h.withHeader(2, 40, u32(0)...), sealing{})
	is(limit, "description-of-raw-length-above-2^24", h.withHeader(2, 40, join(u32(1<<24+1), []byte{1})...), sealing{})
	is(unsupported, "description-with-a-switch", h.withHeader(2, 49, 16), sealing{})
	is(corrupt, "description-with-a-wrong-raw-checksum", h.withHeader(3, 56, u64(1)...), sealing{})
	is(corrupt, "segment-changed", h, sealing{block: 2, body: flipping(56)})
	is(corrupt, "segment-tag-changed", h, sealing{block: 2, body: flipping(-1)})
	is(corrupt, "segment-of-the-index-changed", h, sealing{block: 3, body: flipping(60)})
	is(corrupt, "segment-of-the-end-block-changed", h, sealing{block: 6, body: flipping(60)})
	is(corrupt, "segment-of-a-skippable-block-changed", h.withBlocks(inserting(3, newBlock(128, 0, []byte("note")))), sealing{block: 3, body: flipping(60)})
	is(corrupt, "segments-swapped", long, sealing{block: 2, body: func(b []byte) []byte {
		const size = 65552
		return join(b[:56], b[56+size:][:size], b[56:][:size], b[56+2*size:])
	}})
	is(corrupt, "padding-not-zero", h, sealing{block: 2, padded: flipping(-1)})
	is(corrupt, "padding-too-long", h, sealing{block: 2, padded: func(b []byte) []byte { return join(b, make([]byte, 256)) }})
	is(corrupt, "padding-missing", h, sealing{block: 2, padded: func(b []byte) []byte { return b[:14] }})

	// The blocks of two are key, entries, data, entries, data, index, index, seek, key and end.
	two := cut(file("a", "first"), file("b", "other"))
	forged := func(result, name string, change func(b, twin [][]byte) [][]byte) {
		add(result, name, own, func() []byte {
			return rejoined(change(splitSealed(two.sealed(sealing{}).bytes()), splitSealed(two.sealed(sealing{}).bytes()))...)
		})
	}
	forged(success, "checksums-recomputed", func(b, _ [][]byte) [][]byte { return b })
	forged(corrupt, "hints-changed", func(b, _ [][]byte) [][]byte { b[2][6] = 1; return b })
	forged(corrupt, "kind-changed", func(b, _ [][]byte) [][]byte { b[5][5] = 128; return b })
	forged(corrupt, "id-changed", func(b, _ [][]byte) [][]byte {
		for i := range b {
			b[i][8]++
		}
		return b
	})
	forged(corrupt, "data-blocks-swapped", func(b, _ [][]byte) [][]byte { b[2], b[4] = b[4], b[2]; return b })
	forged(corrupt, "chunks-swapped", func(b, _ [][]byte) [][]byte { return slices.Concat(b[:1], b[3:5], b[1:3], b[5:]) })
	forged(corrupt, "chunk-dropped", func(b, _ [][]byte) [][]byte { return slices.Delete(b, 3, 5) })
	forged(corrupt, "chunk-repeated", func(b, _ [][]byte) [][]byte { return slices.Concat(b[:3], b[1:]) })
	forged(corrupt, "end-moved-forward", func(b, _ [][]byte) [][]byte { return slices.Concat(b[:1], b[9:]) })
	forged(corrupt, "key-block-added", func(b, _ [][]byte) [][]byte { return slices.Insert(b, 9, b[8]) })
	forged(corrupt, "chunk-of-another-archive", func(b, twin [][]byte) [][]byte { return slices.Concat(b[:3], twin[3:5], b[5:]) })
	forged(corrupt, "key-block-of-another-archive", func(b, twin [][]byte) [][]byte { b[0] = twin[0]; return b })
	forged(lost, "cut-after-a-chunk", func(b, _ [][]byte) [][]byte { return b[:3] })
	forged(lost, "cut-before-the-end-block", func(b, _ [][]byte) [][]byte { return b[:9] })
	add(corrupt, "plain-data-block", own, func() []byte {
		d := h.sealed(sealing{})
		seal := d.seal
		d.seal = func(i int, plain []byte, digest uint64) []byte {
			if plain[5] != kindData {
				return seal(i, plain, digest)
			}
			return plain
		}
		return d.bytes()
	})
	add(lost, "description-damaged", own, func() []byte { return flipping(-328)(whole()) })
	add(lost, "segment-damaged", own, func() []byte { return flipping(-1)(whole()) })
}
