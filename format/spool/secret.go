package spool

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
)

// store writes p to the slot of c, from byte at of the chunk on.
func (b *Buffer) store(c *chunk, at int, p []byte) error {
	if !b.Secret {
		return b.file.write(c.slot, at, p)
	}
	if b.cipher == nil {
		var key [32]byte
		rand.Read(key[:])
		b.cipher, _ = aes.NewCipher(key[:]) // only the key's length can be wrong
	}
	scratch := idle.Get().(*[chunkSize]byte)
	defer idle.Put(scratch)
	b.keystream(c, at).XORKeyStream(scratch[:len(p)], p)
	return b.file.write(c.slot, at, scratch[:len(p)])
}

// load undoes store.
func (b *Buffer) load(c *chunk, at int, p []byte) error {
	err := b.file.read(c.slot, at, p)
	if err == nil && b.Secret {
		b.keystream(c, at).XORKeyStream(p, p)
	}
	return err
}

// keystream depends on the offset in the Buffer and not on the slot, so a slot
// that is used again gets other bytes of it.
func (b *Buffer) keystream(c *chunk, at int) cipher.Stream {
	var counter, skipped [aes.BlockSize]byte
	binary.BigEndian.PutUint64(counter[:], uint64(c.number))
	binary.BigEndian.PutUint64(counter[8:], uint64(at/aes.BlockSize))
	stream := cipher.NewCTR(b.cipher, counter[:])
	stream.XORKeyStream(skipped[:], skipped[:at%aes.BlockSize])
	return stream
}
