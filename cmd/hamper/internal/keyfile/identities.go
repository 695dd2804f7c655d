package keyfile

import (
	"crypto/rsa"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"golang.org/x/crypto/ssh"
)

// Identities reads private keys of age, one a line, or one of SSH. If that has a
// passphrase, ask is called for it when an archive needs the key.
func Identities(r io.Reader, ask func() (string, error)) ([]age.Identity, error) {
	text, err := readText(r)
	if err != nil {
		return nil, err
	}
	if strings.HasPrefix(trim(text), "-----BEGIN AGE ") {
		return nil, errors.New("is encrypted by age; pass it as <(age -d FILE)")
	}
	var all []age.Identity
	for n, line := range keyLines(text) {
		if isPEM(line) && len(all) == 0 {
			identity, err := sshIdentity(text, ask)
			return []age.Identity{identity}, err
		}
		found, err := age.ParseIdentities(strings.NewReader(line))
		if err != nil {
			return nil, atLine(n, notPrivate(line))
		}
		all = append(all, found...)
	}
	if len(all) == 0 {
		return nil, errors.New("holds no private key")
	}
	return all, nil
}

// notPrivate says what a line is that age does not take for a private key.
func notPrivate(line string) error {
	if _, err := Recipient(line); err == nil {
		return errors.New("this is a public key; reading takes the private one")
	} else if strings.HasPrefix(line, agePrivate) {
		return errors.New("this private key is mistyped")
	} else if strings.HasPrefix(line, "AGE-PLUGIN-") {
		return errors.New("this key needs a plugin of age, which hamper does not run")
	}
	return errors.New("this is not a private key of age or SSH; for a passphrase, use --passphrase-file")
}

func sshIdentity(text string, ask func() (string, error)) (age.Identity, error) {
	var pem []byte
	for line := range strings.Lines(text) {
		pem = append(append(pem, trim(line)...), '\n')
	}
	identity, err := agessh.ParseIdentity(pem)
	locked, ok := errors.AsType[*ssh.PassphraseMissingError](err)
	switch {
	case err == nil:
		return identity, nil
	case !ok:
		return nil, fmt.Errorf("is not a usable ssh-ed25519 or ssh-rsa private key: %w", err)
	case locked.PublicKey == nil:
		return &lockedPEM{pem: pem, ask: ask}, nil
	}
	return agessh.NewEncryptedSSHIdentity(locked.PublicKey, pem, func() ([]byte, error) {
		passphrase, err := ask()
		return []byte(passphrase), err
	})
}

// A lockedPEM is an RSA key in SSH's older form, where the passphrase hides the
// public key too.
type lockedPEM struct {
	pem    []byte
	ask    func() (string, error)
	opened age.Identity
}

func (l *lockedPEM) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	if !slices.ContainsFunc(stanzas, func(s *age.Stanza) bool { return s.Type == ssh.KeyAlgoRSA }) {
		return nil, age.ErrIncorrectIdentity
	}
	if l.opened == nil {
		passphrase, err := l.ask()
		if err != nil {
			return nil, err
		}
		key, err := ssh.ParseRawPrivateKeyWithPassphrase(l.pem, []byte(passphrase))
		if err != nil {
			return nil, fmt.Errorf("failed to decrypt SSH key file: %w", err)
		}
		private, ok := key.(*rsa.PrivateKey)
		if !ok {
			return nil, age.ErrIncorrectIdentity
		}
		identity, err := agessh.NewRSAIdentity(private)
		if err != nil {
			return nil, err
		}
		l.opened = identity
	}
	return l.opened.Unwrap(stanzas)
}
