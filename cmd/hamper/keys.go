package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"filippo.io/age"
	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/keyfile"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/report"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/unseen"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack"
)

const encryptionCategory = "Encryption"

func passphraseFlags() []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{Name: "passphrase", Aliases: []string{"p"}, Category: encryptionCategory, Usage: "use a passphrase, asked for on the terminal"},
		&cli.StringFlag{Name: "passphrase-file", Category: encryptionCategory, Usage: "use the passphrase in the first line of `FILE`"},
	}
}

// encryptionFlags are the flags that encrypt a new archive.
func encryptionFlags() []cli.Flag {
	return append(passphraseFlags(),
		repeated("recipient", encryptionCategory, "encrypt to the public `KEY`, of age or SSH"),
		repeated("recipients-file", encryptionCategory, "encrypt to the public keys in `FILE`, one a line"))
}

func identityFlag() cli.Flag {
	return repeated("identity", encryptionCategory, "decrypt with the private key in `FILE`, of age or SSH", "i")
}

// keyFlags are the flags of every command that reads an archive.
func keyFlags() []cli.Flag { return append(passphraseFlags(), identityFlag()) }

// readKeyFile reads the file that a flag names. An error names both.
func readKeyFile[T any](j *job, flag, name string, parse func(io.Reader) (T, error)) (keys T, err error) {
	in, err := openInput(name)
	if err == nil {
		defer in.close()
		if j.alsoAnInput(in) {
			return keys, usageError(fmt.Sprintf("--%s and the data cannot both come from standard input", flag))
		}
		keys, err = parse(in.reader)
	}
	if pathError, ok := errors.AsType[*os.PathError](err); ok {
		err = pathError.Err
	}
	if err != nil {
		if strings.HasPrefix(name, "AGE-") || strings.Contains(name, "PRIVATE KEY") {
			return keys, usageError(fmt.Sprintf("--%s takes the name of a file, never a secret", flag))
		}
		return keys, fmt.Errorf("--%s %s: %v", flag, escape.Name(name), err) //nolint:errorlint // The hints for its class are about archives.
	}
	return keys, nil
}

// alsoAnInput reports whether a key file is standard input, and the command has
// another use for that.
func (j *job) alsoAnInput(in *input) bool {
	stdin, err := os.Stdin.Stat()
	if err != nil || !os.SameFile(stdin, in.info) {
		return false
	}
	names := append(j.flags.Args().Slice(), j.flags.String("files-from"), j.flags.String("from-tar"))
	return slices.Contains(names, "-") || j.flags.App.Name == "hamper" && !j.flags.Args().Present()
}

// givenPassphrase returns the passphrase that the flags ask for, or "".
func (j *job) givenPassphrase(confirm bool) (string, error) {
	switch {
	case j.flags.IsSet("passphrase-file") && j.flags.Bool("passphrase"):
		return "", usageError("--passphrase cannot be used with --passphrase-file")
	case j.flags.IsSet("passphrase-file"):
		name := j.flags.String("passphrase-file")
		passphrase, err := readKeyFile(j, "passphrase-file", name, keyfile.Passphrase)
		if passphrase != strings.TrimSpace(passphrase) { // as the echo of Windows writes it
			j.note(label(name), "the passphrase begins or ends with a space, which counts as a part of it")
		}
		return passphrase, err
	case !j.flags.Bool("passphrase"):
		return "", nil
	}
	passphrase, err := j.ask("Passphrase: ")
	if errors.Is(err, unseen.ErrNoTerminal) {
		return "", fmt.Errorf("-p: %w; use --passphrase-file", err)
	} else if err != nil || !confirm {
		return passphrase, err
	}
	again, err := j.ask("The same again: ")
	if err == nil && again != passphrase {
		err = errors.New("the two passphrases differ")
	}
	return passphrase, err
}

// recipients reads encryptionFlags.
func (j *job) recipients() (all []age.Recipient, err error) {
	byPassphrase := j.flags.Bool("passphrase") || j.flags.IsSet("passphrase-file")
	if err := j.spareKeyFiles(); err != nil {
		return nil, err
	}
	if byPassphrase {
		if err := j.forbid("a passphrase", "recipient", "recipients-file"); err != nil {
			return nil, err
		}
		passphrase, err := j.givenPassphrase(true)
		if err != nil {
			return nil, err
		}
		if !utf8.ValidString(passphrase) && !j.quiet {
			j.say("the passphrase is not UTF-8, so typing it on another system may not open the archive")
		}
		recipient, err := age.NewScryptRecipient(passphrase)
		return []age.Recipient{recipient}, err
	}
	for i, key := range j.values("recipient") {
		recipient, err := keyfile.Recipient(key)
		if _, statErr := os.Stat(key); err != nil && statErr == nil {
			return nil, usageError("--recipient takes a key; for a file, use --recipients-file")
		} else if err != nil {
			return nil, usageError(fmt.Sprintf("--recipient number %d: %v", i+1, err))
		}
		all = append(all, recipient)
	}
	for _, name := range j.values("recipients-file") {
		more, err := readKeyFile(j, "recipients-file", name, keyfile.Recipients)
		if err != nil {
			return nil, err
		}
		all = append(all, more...)
	}
	isHybrid := func(r age.Recipient) bool {
		_, ok := r.(*age.HybridRecipient)
		return ok
	}
	if len(all) == 0 && j.flags.IsSet("identity") {
		return nil, usageError("-i is for reading; to encrypt, use --recipient, --recipients-file or -p")
	} else if slices.ContainsFunc(all, func(r age.Recipient) bool { return isHybrid(r) != isHybrid(all[0]) }) {
		return nil, usageError("post-quantum recipients cannot be mixed with others, which would undo what they are for")
	}
	return all, nil
}

// spareKeyFiles refuses to overwrite a file with a secret, or to remove it into an
// archive that it may be needed to open.
func (j *job) spareKeyFiles() error {
	for _, name := range append(j.values("identity"), j.flags.String("passphrase-file")) {
		path, err := filepath.EvalSymlinks(name)
		if name == "" || err != nil {
			continue
		}
		if out := j.flags.String("output"); out != "-" && isSameFile(out, path) {
			return usageError(fmt.Sprintf("the output would replace the key file %s", escape.Name(name)))
		}
		path, _ = filepath.Abs(path) // At worst it stays relative.
		for last := ""; j.removing() && path != last; last, path = path, filepath.Dir(path) {
			if slices.ContainsFunc(j.flags.Args().Slice(), func(operand string) bool { return isSameFile(operand, path) }) {
				return usageError(fmt.Sprintf("--rm would remove the key file %s; move it out of what is packed", escape.Name(name)))
			}
		}
	}
	return nil
}

// loadKeys reads keyFlags, unless the command is one that packs.
func (j *job) loadKeys() error {
	reads := j.flags.App.Name != "hamper pack"
	if j.flags.App.Name == "hamper" {
		reads = j.flags.Bool("decompress") || j.flags.Bool("list") || j.flags.Bool("test")
	}
	if !reads {
		return nil
	}
	if err := j.spareKeyFiles(); err != nil {
		return err
	}
	j.keys = new(unpack.Keys)
	for _, name := range j.values("identity") {
		identities, err := readKeyFile(j, "identity", name, func(r io.Reader) ([]age.Identity, error) {
			return keyfile.Identities(r, func() (string, error) { return j.ask("Passphrase for the key " + escape.Name(name) + ": ") })
		})
		if err != nil {
			return err
		}
		j.keys.Identities = append(j.keys.Identities, identities...)
	}
	passphrase, err := j.givenPassphrase(false)
	if err != nil || passphrase == "" {
		return err
	}
	identity, err := age.NewScryptIdentity(passphrase)
	j.keys.Identities = append(j.keys.Identities, identity)
	return err
}

// unlock gives src the keys. A command that needs the contents also asks for a
// passphrase that was not given.
func (j *job) unlock(src *unpack.Source, operand string) {
	if j.keys == nil {
		return
	}
	src.UseKeys(j.keys)
	upkeep := []string{"hamper verify", "hamper repair", "hamper rescue", "hamper drill", "hamper info"}
	if slices.Contains(upkeep, j.flags.App.Name) || j.flags.Bool("test") && !j.flags.Bool("list") {
		return
	}
	j.keys.Passphrase = func() (string, error) {
		passphrase, err := j.ask("Passphrase for " + escape.Name(label(operand)) + ": ")
		if err != nil {
			err = fmt.Errorf("%w: it needs its passphrase, but %w", format.ErrNoKey, err)
		}
		return passphrase, err
	}
}

// noteUnchecked says what could not be checked for want of a key.
func (j *job) noteUnchecked(operand string, reports ...unpack.Report) {
	if line := report.Unchecked(reports...); line != "" {
		j.note(label(operand), line)
	}
}

// isKeyError reports whether reading ended for want of the right key, before it
// could tell what damage matters.
func isKeyError(err error) bool {
	return errors.Is(err, format.ErrNoKey) || errors.Is(err, format.ErrWrongKey)
}

// hasKeys reports whether the user has given a key to read with.
func (j *job) hasKeys() bool { return j.keys != nil && len(j.keys.Identities) > 0 }

// ownKeys returns the keys to the archive that was made last.
func (j *job) ownKeys() *unpack.Keys {
	if j.made == nil {
		return nil
	}
	return &unpack.Keys{Identities: []age.Identity{j.made}}
}
