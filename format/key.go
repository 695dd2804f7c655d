package format

import (
	"bytes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"filippo.io/age"
	"golang.org/x/crypto/chacha20poly1305"
)

const (
	secretSize     = 32
	keyLabel       = "hamper-archive/v1 blocks"
	maxWrappedSize = 1 << 20
	// maxWorkFactor bounds what a passphrase costs to try: 1 GiB, and seconds.
	maxWorkFactor = 20
)

// PassphraseRecipient is the type of recipient that stands for a passphrase.
const PassphraseRecipient = "scrypt"

// The classes of error that concern keys, for [errors.Is]. None is damage.
var (
	ErrNoKey        = errors.New("the archive is encrypted, and no key was given")
	ErrWrongKey     = errors.New("wrong key")
	ErrNotEncrypted = errors.New("the archive is not encrypted, so no key can vouch for it")
)

// A WrappedKey is the content of a key block: an age file that holds the
// archive's secret for each recipient.
type WrappedKey []byte

// A Key opens the blocks of one encrypted archive. It is safe for concurrent use.
type Key struct {
	aead    cipher.AEAD
	wrapped WrappedKey
	own     age.Identity // of a new key: it opens wrapped
}

// A watchedRecipient notes the file key that age gives it to wrap.
type watchedRecipient struct {
	age.Recipient
	fileKey []byte
}

func (w *watchedRecipient) WrapWithLabels(fileKey []byte) ([]*age.Stanza, []string, error) {
	w.fileKey = bytes.Clone(fileKey)
	if labelled, ok := w.Recipient.(age.RecipientWithLabels); ok {
		return labelled.WrapWithLabels(fileKey)
	}
	stanzas, err := w.Wrap(fileKey)
	return stanzas, nil, err
}

// newKey draws a secret, and wraps it for the recipients.
func newKey(recipients []age.Recipient) (*Key, error) {
	if len(recipients) == 0 || slices.Contains(recipients, nil) {
		return nil, errors.New("a recipient is missing")
	}
	first := &watchedRecipient{Recipient: recipients[0]}
	var secret [secretSize]byte
	rand.Read(secret[:])
	var file bytes.Buffer
	w, err := age.Encrypt(&file, append([]age.Recipient{first}, recipients[1:]...)...)
	if err != nil {
		return nil, err
	}
	if _, err := w.Write(secret[:]); err != nil {
		return nil, err
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	wrapped := WrappedKey(file.Bytes())
	if _, err := wrapped.Recipients(); err != nil { // no reader would take it
		return nil, err
	}
	key, err := deriveKey(secret[:], wrapped)
	if err == nil {
		key.own = age.NewInjectedFileKeyIdentity(first.fileKey)
	}
	return key, err
}

func deriveKey(secret []byte, wrapped WrappedKey) (*Key, error) {
	key, err := hkdf.Key(sha256.New, secret, wrapped, keyLabel, chacha20poly1305.KeySize)
	if err != nil {
		return nil, err
	}
	aead, err := chacha20poly1305.New(key)
	return &Key{aead: aead, wrapped: wrapped}, err
}

// ParseKey checks the body of the key block that h heads. It needs no key, and
// the result does not alias body.
func ParseKey(h Header, body []byte) (WrappedKey, error) {
	if err := h.CheckBody(body); err != nil {
		return nil, err
	}
	if h.Kind != KindKey {
		return nil, fmt.Errorf("%w: no key block at offset %d", ErrCorrupt, h.Offset)
	}
	return bytes.Clone(body[DescriptionSize:]), nil
}

// A stanzaSpy is an identity that notes the stanzas of an age file, and opens none.
type stanzaSpy struct{ stanzas []*age.Stanza }

func (s *stanzaSpy) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	s.stanzas = stanzas
	return nil, age.ErrIncorrectIdentity
}

// Recipients returns the type of each recipient in age's words:
// [PassphraseRecipient], "X25519", "ssh-ed25519" and so on. They are untrusted text.
func (w WrappedKey) Recipients() ([]string, error) {
	if len(w) > maxWrappedSize {
		return nil, fmt.Errorf("%w: the key takes %d bytes for all its recipients", ErrLimit, len(w))
	}
	var spy stanzaSpy
	if _, err := age.DecryptHeader(w, &spy); spy.stanzas == nil {
		return nil, fmt.Errorf("%w: the key is no age file: %.200v", ErrCorrupt, err) //nolint:errorlint // It may quote the input at any length.
	}
	var types []string
	for _, s := range spy.stanzas {
		if types = append(types, s.Type); s.Type != PassphraseRecipient {
			continue
		}
		if len(spy.stanzas) > 1 || len(s.Args) != 2 {
			return nil, fmt.Errorf("%w: the key's passphrase is malformed, or not its only recipient", ErrCorrupt)
		}
		if factor, _ := strconv.Atoi(s.Args[1]); factor > maxWorkFactor {
			return nil, fmt.Errorf("%w: the passphrase has the work factor %d, and %d is the most", ErrLimit, factor, maxWorkFactor)
		}
	}
	return types, nil
}

// A watchedIdentity tells the failures of an identity from those of the file.
type watchedIdentity struct {
	age.Identity
	failure *error
}

func (w watchedIdentity) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	key, err := w.Identity.Unwrap(stanzas)
	if !errors.Is(err, age.ErrIncorrectIdentity) {
		*w.failure = err
	}
	return key, err
}

// Unwrap tries the identities in order. Without any the error is [ErrNoKey]. If
// none fits, or one fails, it is [ErrWrongKey].
func (w WrappedKey) Unwrap(identities ...age.Identity) (*Key, error) {
	types, err := w.Recipients()
	if err != nil {
		return nil, err
	}
	if len(identities) == 0 {
		return nil, ErrNoKey
	}
	var failure error
	watched := make([]age.Identity, len(identities))
	for i, identity := range identities {
		watched[i] = watchedIdentity{identity, &failure}
	}
	payload, err := age.Decrypt(bytes.NewReader(w), watched...)
	if _, ok := errors.AsType[*age.NoIdentityMatchError](err); ok {
		return nil, mismatch(types, identities)
	} else if failure != nil {
		return nil, fmt.Errorf("%w: %w", ErrWrongKey, failure)
	}
	var secret []byte
	if err == nil {
		secret, err = io.ReadAll(payload)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: the key was changed after it was wrapped: %w", ErrCorrupt, err)
	} else if len(secret) != secretSize {
		return nil, fmt.Errorf("%w: the key has %d bytes", ErrCorrupt, len(secret))
	}
	return deriveKey(secret, w)
}

// mismatch says why none of the identities fits recipients of these types.
func mismatch(types []string, identities []age.Identity) error {
	isPassphrase := func(i age.Identity) bool {
		_, ok := i.(*age.ScryptIdentity)
		return ok
	}
	switch wanted := types[0] == PassphraseRecipient; {
	case wanted && slices.ContainsFunc(identities, isPassphrase):
		return fmt.Errorf("%w: the passphrase is not the archive's", ErrWrongKey)
	case wanted:
		return fmt.Errorf("%w: the archive is encrypted with a passphrase, not to an identity", ErrWrongKey)
	case !slices.ContainsFunc(identities, func(i age.Identity) bool { return !isPassphrase(i) }):
		return fmt.Errorf("%w: the archive is encrypted to public keys, not with a passphrase", ErrWrongKey)
	}
	return fmt.Errorf("%w: no identity given is among the archive's recipients", ErrWrongKey)
}
