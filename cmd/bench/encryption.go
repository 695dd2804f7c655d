package main

import (
	"errors"
	"os"

	"filippo.io/age"
)

// encryption compares the work on the Go source tree with and without a key.
func (b *bench) encryption() error {
	identity, err := age.GenerateX25519Identity()
	if err != nil {
		return err
	}
	var sum uint64
	if err := errors.Join(os.WriteFile(b.path("key"), []byte(identity.String()), 0o600), inOrder(b.copyGoTree, b.note("src", &sum))); err != nil {
		return err
	}
	// The two unpackers are the checks of the packers that precede them.
	c, err := b.race(b.runs,
		contender{before: []step{b.remove("a.hamp")}, work: b.timed("hamper pack --recipient " + identity.Recipient().String() + " -o a.hamp src")},
		contender{before: []step{b.remove("plain.hamp")}, work: b.timed("hamper pack -o plain.hamp src")},
		b.unpacker("hamper unpack -i key -C out a.hamp", "src", &sum),
		b.unpacker("hamper unpack -C out plain.hamp", "src", &sum),
	)
	if err != nil {
		return err
	}
	const peer = "hamper without encryption"
	b.table.addTime("pack", c[0], peer, c[1], atMost(1.15))
	b.table.addTime("unpack", c[2], peer, c[3], atMost(1.15))
	return b.compareSizes("size", "a.hamp", peer, target{}, "plain.hamp")
}
