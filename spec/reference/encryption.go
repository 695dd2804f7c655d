package reference

import (
	"bytes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"filippo.io/age"
	"github.com/cespare/xxhash/v2"
	"golang.org/x/crypto/chacha20poly1305"
)

// The classes of failure that concern keys.
var (
	ErrNoKey        = errors.New("reference: no key")
	ErrWrongKey     = errors.New("reference: wrong key")
	ErrNotEncrypted = errors.New("reference: not encrypted")
)

const (
	flagEncrypted   = 2
	kindKey         = 7
	descriptionSize = 56
	sealedSegment   = 65536
)

func encrypted(header []byte) bool { return header[7] == flagEncrypted }

// An unsealer opens the blocks of one encrypted archive, from the first on.
type unsealer struct {
	identities []age.Identity
	ageFile    []byte
	aead       cipher.AEAD // nil before the first key block
	last       byte        // the kind of the block before
}

// checkShown checks what the header of an encrypted block shows.
func (h block) checkShown() error {
	switch {
	case h.offset > maxPosition || h.stored > maxBlock || h.kind == kindKey && h.stored > descriptionSize+1<<20:
		return limit("offset or size of an encrypted block")
	case h.tableLength != 0 || h.raw != 0 || h.parameters != [12]byte{} || h.kind != kindEnd && h.position != 0:
		return corrupt("a field of an encrypted block's header is not zero")
	case h.stored <= descriptionSize || h.kind == kindEnd && h.stored != 328:
		return corrupt("length of an encrypted block")
	}
	return nil
}

// open takes a block that follows blocks with that digest, and returns its
// described header, and its code table and data. A plain block stays as it is.
func (u *unsealer) open(h block, header, body []byte, digest uint64) (block, []byte, error) {
	switch sealed := encrypted(header); {
	case h.offset > 0 && sealed != (u.aead != nil):
		return h, nil, corrupt("encrypted and plain blocks in one archive")
	case !sealed && len(u.identities) > 0:
		return h, nil, fmt.Errorf("%w: a key was given", ErrNotEncrypted)
	case !sealed:
		return h, body, nil
	}
	description, rest := body[:descriptionSize], body[descriptionSize:]
	if xxhash.Sum64(description) != h.rawSum {
		return h, nil, lost("description checksum")
	}
	if (u.aead == nil && h.kind != kindKey) || (h.kind == kindEnd && u.last != kindKey) {
		return h, nil, corrupt("a key block is missing")
	}
	if u.last = h.kind; u.aead == nil {
		if err := u.unwrap(rest); err != nil {
			return h, nil, err
		}
	}
	if h.kind == kindEnd && h.position != digest {
		return h, nil, corrupt("the digest that the end block shows")
	}
	nonce := func(counter int) []byte { return le.AppendUint32(le.AppendUint64(nil, h.offset), uint32(counter)) }
	fields, err := u.aead.Open(nil, nonce(0), description, header[:56])
	if err != nil {
		return h, nil, corrupt("a description is not authentic")
	}
	described := slices.Concat(header[:24], fields)
	d := readFields(slices.Concat(described, fields[32:], header[72:])) // the raw checksum twice, as codec 0 demands
	if err := d.checkFields(); err != nil {
		return h, nil, err
	}
	used := int64(d.tableLength + d.stored)
	if h.kind == kindKey {
		if !bytes.Equal(rest, u.ageFile) || used != int64(len(rest)) || d.position != 0 || d.parameters[0] != 0 {
			return h, nil, corrupt("a key block differs from the first, or from its description")
		}
		return d, rest, nil
	}
	padded := ceilDiv(used, 256) * 256
	if int64(len(rest)) != padded+16*ceilDiv(padded, sealedSegment) {
		return h, nil, corrupt("the length of a body is not what its description makes it")
	}
	var plain []byte
	for i, segment := range slices.Collect(slices.Chunk(rest, sealedSegment+16)) {
		if plain, err = u.aead.Open(plain, nonce(1+i), segment, described[:56]); err != nil {
			return h, nil, corrupt("a segment is not authentic")
		}
	}
	if slices.ContainsFunc(plain[used:], func(b byte) bool { return b != 0 }) {
		return h, nil, corrupt("padding of a block")
	}
	return d, plain[:used], nil
}

// unwrap derives the key from the age file of a key block.
func (u *unsealer) unwrap(file []byte) error {
	header, err := age.ExtractHeader(bytes.NewReader(file))
	if err != nil {
		return corrupt("a key block holds no age file")
	}
	for line := range strings.Lines(string(header)) {
		words := strings.Fields(line)
		if len(words) < 2 || words[0] != "->" || words[1] != "scrypt" {
			continue
		}
		if len(words) != 4 || bytes.Count(header, []byte("\n-> ")) > 1 {
			return corrupt("an scrypt stanza is malformed or not alone")
		}
		if factor, _ := strconv.Atoi(words[3]); factor > 20 {
			return limit("work factor")
		}
	}
	if len(u.identities) == 0 {
		return fmt.Errorf("%w: the archive is encrypted", ErrNoKey)
	}
	var secret []byte
	r, err := age.Decrypt(bytes.NewReader(file), u.identities...)
	if errors.Is(err, age.ErrIncorrectIdentity) {
		return fmt.Errorf("%w: no identity opens the age file", ErrWrongKey)
	} else if err == nil {
		secret, err = io.ReadAll(r)
	}
	if err != nil || len(secret) != 32 {
		return corrupt("the age file does not hold 32 authentic bytes")
	}
	key, err := hkdf.Key(sha256.New, secret, file, "hamper-archive/v1 blocks", 32)
	if err == nil {
		u.aead, err = chacha20poly1305.New(key)
	}
	u.ageFile = file
	return err
}
