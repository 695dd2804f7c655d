package keyfile

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"golang.org/x/crypto/ssh"
)

const agePrivate = "AGE-SECRET-KEY-"

// Recipient reads a public key of age, or one of SSH in the form of a line of
// authorized_keys.
func Recipient(key string) (age.Recipient, error) {
	key = trim(key)
	switch upper := strings.ToUpper(key); {
	case strings.Contains(upper, agePrivate), strings.Contains(upper, "PRIVATE KEY"):
		return nil, errors.New("this is a private key; age-keygen -y or ssh-keygen -y shows its public key")
	case strings.HasPrefix(key, "age1"):
		if all, err := age.ParseRecipients(strings.NewReader(key)); err == nil && len(all) == 1 {
			return all[0], nil
		}
		return nil, errors.New("this public key of age is mistyped, or is one of a plugin, which hamper does not run")
	}
	public, _, _, rest, err := ssh.ParseAuthorizedKey([]byte(key))
	if err != nil || len(rest) > 0 {
		return nil, errors.New("this is not a public key, which begins with age1, ssh-ed25519 or ssh-rsa")
	}
	switch public.Type() {
	case ssh.KeyAlgoED25519:
		return agessh.NewEd25519Recipient(public)
	case ssh.KeyAlgoRSA:
		return agessh.NewRSARecipient(public)
	}
	return nil, fmt.Errorf("nothing can be encrypted to an SSH key of type %s; use ssh-ed25519 or ssh-rsa", public.Type())
}

// Recipients reads public keys, one a line. It leaves none out: a line that it
// cannot use is an error.
func Recipients(r io.Reader) ([]age.Recipient, error) {
	text, err := readText(r)
	if err != nil {
		return nil, err
	}
	var all []age.Recipient
	for n, line := range keyLines(text) {
		recipient, err := Recipient(line)
		if err != nil {
			return nil, atLine(n, err)
		}
		all = append(all, recipient)
	}
	if len(all) == 0 {
		return nil, errors.New("holds no public key")
	}
	return all, nil
}
