package unpack

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"sync"

	"filippo.io/age"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack/internal/blocks"
)

// Keys open encrypted archives: see [Source.UseKeys]. They remember the archives
// that they have opened, so that a second pass costs neither a question nor the
// work of a passphrase. Several Sources may use them at once.
type Keys struct {
	// Identities are tried in order. If there are any, an archive that is not
	// encrypted is refused with [format.ErrNotEncrypted].
	Identities []age.Identity
	// Passphrase, if there are no Identities, is called for each archive that
	// has a passphrase, in any goroutine.
	Passphrase func() (string, error)

	mu     sync.Mutex
	opened map[[sha256.Size]byte]*format.Key
}

// UseKeys gives the Source, before it is read, the keys to its archives.
//
// Without a key, [Verify], [Repair] and [Rescue] do all that can be done with the
// sealed bytes, and so may [Describe]; the rest fail with [format.ErrNoKey]. A key
// that does not fit gives [format.ErrWrongKey], before anything of that archive
// is handed out.
func (s *Source) UseKeys(k *Keys) { s.keys = k }

func (k *Keys) unwrap(wrapped format.WrappedKey, passphrase bool) (*format.Key, error) {
	const remembered = 1024
	k.mu.Lock()
	defer k.mu.Unlock()
	name := sha256.Sum256(wrapped)
	if key := k.opened[name]; key != nil {
		return key, nil
	}
	identities := k.Identities
	if len(identities) == 0 && passphrase {
		text, err := k.Passphrase()
		if err != nil {
			return nil, err
		}
		identity, err := age.NewScryptIdentity(text)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", format.ErrWrongKey, err)
		}
		identities = []age.Identity{identity}
	}
	key, err := wrapped.Unwrap(identities...)
	if err != nil {
		return nil, err
	}
	if k.opened == nil || len(k.opened) == remembered {
		k.opened = map[[sha256.Size]byte]*format.Key{}
	}
	k.opened[name] = key
	return key, nil
}

// A keyring applies Keys to the archives of one pass, one after the other.
type keyring struct {
	keys     *Keys // may be nil
	optional bool  // the work can be done without a key
	// Whether an archive has been read without encryption, and one with a key.
	// Both in one input would pass for one whole that the key vouches for.
	plain, unlocked bool
}

// lock returns the Lock for the next archive.
func (r *keyring) lock() *blocks.Lock { return blocks.NewLock(r) }

func (r *keyring) given() bool { return r.keys != nil && len(r.keys.Identities) > 0 }

// Admit implements [blocks.Keyring].
func (r *keyring) Admit(encrypted bool) error {
	if !encrypted && (r.given() || r.unlocked) {
		return format.ErrNotEncrypted
	}
	r.plain = r.plain || !encrypted
	return nil
}

// Unwrap implements [blocks.Keyring].
func (r *keyring) Unwrap(wrapped format.WrappedKey) (*format.Key, error) {
	types, err := wrapped.Recipients()
	passphrase := slices.Contains(types, format.PassphraseRecipient)
	asks := passphrase && r.keys != nil && r.keys.Passphrase != nil
	switch {
	case err != nil:
		return nil, err
	case asks && r.plain:
		return nil, fmt.Errorf("before an encrypted archive: %w", format.ErrNotEncrypted)
	case asks || r.given():
		r.unlocked = true
		return r.keys.unwrap(wrapped, passphrase)
	case r.optional:
		return nil, nil
	case passphrase:
		return nil, fmt.Errorf("%w: it needs its passphrase", format.ErrNoKey)
	}
	return nil, fmt.Errorf("%w: it needs the private key of a recipient", format.ErrNoKey)
}

// Encryption tells how an archive is encrypted. It is zero if it is not.
type Encryption struct {
	Encrypted bool
	// Locked says that there was no key, so nothing is known of the contents,
	// nor whether they are authentic.
	Locked bool
	// Passphrase says that the archive has one. Otherwise it has so many
	// Recipients, or both are zero because every key block is lost.
	Passphrase bool
	Recipients int
}

func encryptionOf(l *blocks.Lock) Encryption {
	encrypted, wrapped, key := l.State()
	if !encrypted {
		return Encryption{}
	}
	types, _ := wrapped.Recipients() // an error has ended the reading
	if slices.Contains(types, format.PassphraseRecipient) {
		return Encryption{Encrypted: true, Locked: key == nil, Passphrase: true}
	}
	return Encryption{Encrypted: true, Locked: key == nil, Recipients: len(types)}
}
