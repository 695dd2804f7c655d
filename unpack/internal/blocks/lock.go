package blocks

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/hamper-archive/hamper/format"
)

// A Keyring decides whether an archive may be read, and with which key. It is
// asked when the first block is met, in any goroutine.
type Keyring interface {
	// Admit may refuse an archive for being encrypted, or for not being so.
	Admit(encrypted bool) error
	// Unwrap may return neither a key nor an error. The blocks then stay
	// [format.Header.Locked], and are only checked against their checksums.
	Unwrap(format.WrappedKey) (*format.Key, error)
}

// A Lock is what all readers of one archive share of its encryption.
type Lock struct {
	keyring Keyring

	mu        sync.Mutex
	met       bool      // a block was
	id        format.ID // in that block
	encrypted bool
	wrapped   format.WrappedKey // nil if every key block is lost
	key       *format.Key
	err       error
}

// NewLock returns the Lock for one archive.
func NewLock(k Keyring) *Lock { return &Lock{keyring: k} }

// State tells what is known of the archive from the blocks met so far.
func (l *Lock) State() (encrypted bool, wrapped format.WrappedKey, key *format.Key) {
	if l == nil {
		return false, nil, nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.encrypted, l.wrapped, l.key
}

// unlock returns the key, if any, for the block that h heads. If that is the first
// one met, a key block is looked for from the given place on.
func (s *Stream) unlock(ctx context.Context, h format.Header, from Cursor) (*format.Key, error) {
	l := s.Lock
	if l == nil && h.Encrypted() {
		return nil, format.ErrNoKey
	} else if l == nil {
		return nil, nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.met {
		if l.err = l.keyring.Admit(h.Encrypted()); l.err == nil && h.Encrypted() {
			var err error
			if l.wrapped, err = s.WithID(h.Archive).findKey(ctx, from); err != nil {
				return nil, err
			} else if l.wrapped != nil {
				l.key, l.err = l.keyring.Unwrap(l.wrapped)
			}
		}
		l.met, l.id, l.encrypted = true, h.Archive, h.Encrypted()
	}
	if l.err == nil && l.encrypted != h.Encrypted() {
		return nil, fmt.Errorf("%w: encrypted and plain blocks meet at offset %d", format.ErrCorrupt, h.Offset)
	}
	return l.key, l.err
}

// findKey returns the content of the next key block that is whole, or nil. A pipe
// keeps what is passed on the way.
func (s *Stream) findKey(ctx context.Context, from Cursor) (format.WrappedKey, error) {
	scout := newScanner(ctx, s, from)
	for scout.scouting = true; ; {
		b, err := scout.nextHeader()
		if errors.Is(err, io.EOF) {
			return nil, nil
		} else if err != nil {
			return nil, err
		} else if b.Kind != format.KindKey {
			continue
		}
		body := make([]byte, b.Seal.Length)
		n, _, err := s.read(body, b.At+format.HeaderSize)
		if err != nil {
			return nil, err
		}
		if wrapped, err := format.ParseKey(b.Header, body[:n]); err == nil {
			return wrapped, nil
		}
	}
}

// describe completes the header of an encrypted block. Without a key it stays
// locked; so it does if its description is damaged or forged, and the block is
// then lost.
func (b *Block) describe(s *Stream, key *format.Key) error {
	if !b.Encrypted() {
		return nil
	}
	var description [format.DescriptionSize]byte
	n, stop, err := s.read(description[:], b.At+format.HeaderSize)
	if b.Lost, b.Cause = !b.DescriptionHolds(description[:n]), stop.cause; b.Lost || key == nil {
		return err
	}
	h, err := key.Describe(b.Header, description[:])
	if errors.Is(err, format.ErrCorrupt) {
		b.Lost, b.Invalid, b.Cause = true, true, err
		return nil
	} else if err == nil {
		b.Header, b.key = h, key
	}
	return err
}
