//go:build !amd64 || noasm

package dedup

func skip(b []byte) int { return skipPlain(b) }
