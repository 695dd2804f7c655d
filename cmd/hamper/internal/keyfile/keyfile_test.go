package keyfile

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"io"
	"strings"
	"testing"

	"filippo.io/age"
	"golang.org/x/crypto/ssh"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// spellings returns text as various systems and editors save it.
func spellings(text string) map[string]string {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	return map[string]string{
		"LF": text, "no line end": strings.TrimSuffix(text, "\n"), "CRLF": crlf, "CR": strings.ReplaceAll(text, "\n", "\r"),
		"UTF-8 mark": "\ufeff" + crlf, "DOS": crlf + "\x1a",
		"UTF-16LE": must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)),
		"UTF-16BE": must(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(text)),
		"UTF-32LE": must(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewEncoder().String(text)),
		"UTF-32BE": must(utf32.UTF32(utf32.BigEndian, utf32.UseBOM).NewEncoder().String(text)),
	}
}

func TestPassphraseIsTheFirstLineHoweverSaved(t *testing.T) {
	const want = " größe\t# 7 "
	for _, text := range []string{want + "\n", want + "\nsecond\n"} {
		for name, file := range spellings(text) {
			if got, err := Passphrase(strings.NewReader(file)); got != want || err != nil {
				t.Errorf("%s: %q, %v", name, got, err)
			}
		}
	}
	for _, file := range []string{"", "\nsecond", "\ufeff\r\n", "a\x00b\x00", "\x8f\x03k\n", "-----BEGIN OPENSSH PRIVATE KEY-----\n", "# created: 2026\n"} {
		if got, err := Passphrase(strings.NewReader(file)); err == nil {
			t.Errorf("%q gives %q", file, got)
		}
	}
}

func TestEachKindOfKeyOpensWhatItsPublicKeyLocks(t *testing.T) {
	x, pq := must(age.GenerateX25519Identity()), must(age.GenerateHybridIdentity())
	ed, r := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), must(rsa.GenerateKey(rand.Reader, 2048))
	public := func(k crypto.Signer) string {
		return string(ssh.MarshalAuthorizedKey(must(ssh.NewPublicKey(k.Public()))))
	}
	text := func(b *pem.Block, err error) string { return string(pem.EncodeToMemory(must(b, err))) }
	//nolint:staticcheck // It is what ssh-keygen -m PEM writes.
	older := text(x509.EncryptPEMBlock(rand.Reader, "RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(r), []byte("open"), x509.PEMCipherAES128))
	for kind, c := range map[string]struct {
		public, private string
		asks            int
	}{
		"age":          {"# mine\n\n " + x.Recipient().String() + " \n", "# created: today\n" + pq.String() + "\n" + x.String() + "\n", 0},
		"post-quantum": {pq.Recipient().String() + "\n", pq.String() + "\n", 0},
		"ed25519":      {"no-pty " + public(ed), text(ssh.MarshalPrivateKey(ed, "")), 0},
		"rsa":          {public(r), "\n" + text(ssh.MarshalPrivateKey(r, "")), 0},
		"locked":       {public(ed), text(ssh.MarshalPrivateKeyWithPassphrase(ed, "", []byte("open"))), 1},
		"locked PEM":   {public(r), older, 1},
	} {
		for name, file := range spellings(c.public) {
			if c.asks > 0 && name != "UTF-16LE" { // unlocking is slow
				continue
			}
			asks := 0
			var locked bytes.Buffer
			must(0, must(age.Encrypt(&locked, must(Recipients(strings.NewReader(file)))...)).Close())
			identities := must(Identities(strings.NewReader(spellings(c.private)[name]), func() (string, error) { asks++; return "open", nil }))
			for range 2 {
				if _, err := age.Decrypt(bytes.NewReader(locked.Bytes()), identities...); err != nil || asks != c.asks {
					t.Errorf("%s, %s: asked %d times, error %v", kind, name, asks, err)
				}
			}
		}
	}
}

func TestErrorsNameTheCauseAndNoSecret(t *testing.T) {
	x := must(age.GenerateX25519Identity())
	private, public := x.String(), x.Recipient().String()
	recipients := func(r io.Reader) error { _, err := Recipients(r); return err }
	identities := func(r io.Reader) error { _, err := Identities(r, nil); return err }
	for _, c := range []struct {
		read       func(io.Reader) error
		file, want string
	}{
		{recipients, "# a\n" + private, "line 2: this is a private key"},
		{recipients, public + "\n" + public[:40], "line 2: this public key of age is mistyped"},
		{recipients, "# none\n", "no public key"},
		{recipients, "hunter2", "not a public key"},
		{identities, public, "this is a public key"},
		{identities, private[:60], "mistyped"},
		{identities, "hunter2", "--passphrase-file"},
		{identities, strings.Repeat("#", maxSize+1), "too large"},
	} {
		err := c.read(strings.NewReader(c.file))
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), private[20:30]) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("error %v, want %q", err, c.want)
		}
	}
}
