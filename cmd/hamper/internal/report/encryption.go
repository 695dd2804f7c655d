package report

import (
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/unpack"
)

// notChecked is what verifying an archive leaves out when it has no key.
const notChecked = "whether names and contents are authentic and decode; that takes a key"

// encryptionLine says, as a line of "label: value", who can read an archive.
func encryptionLine(e unpack.Encryption) string {
	switch {
	case e.Passphrase:
		return "encrypted: with a passphrase"
	case e.Recipients > 0:
		return "encrypted: to " + units.Count(int64(e.Recipients), "recipient")
	}
	return "encrypted: yes, and every copy of its key is lost"
}

// keyFindings lists what a key, or the lack of one, means for a verdict.
func keyFindings(e unpack.Encryption) []string {
	switch {
	case !e.Encrypted:
		return nil
	case e.Locked:
		return []string{encryptionLine(e), "not checked: " + notChecked}
	}
	return []string{encryptionLine(e) + "; checked with the key"}
}

// Unchecked says in one line what could not be checked in archives with these
// reports, if anything.
func Unchecked(reports ...unpack.Report) string {
	for _, r := range reports {
		if r.Encryption.Locked {
			return "is encrypted; not checked: " + notChecked
		}
	}
	return ""
}

type encryption struct {
	Passphrase bool `json:"passphrase"`
	Recipients int  `json:"recipients"`
	Locked     bool `json:"locked"`
}

func encryptionOf(e unpack.Encryption) *encryption {
	if !e.Encrypted {
		return nil
	}
	return &encryption{e.Passphrase, e.Recipients, e.Locked}
}
