package tarin

import (
	"bytes"
	"strconv"
)

const blockSize = 512

// The types of header beyond those that package archive/tar names.
const (
	typeSolarisACL  = 'A'
	typeDumpDir     = 'D'
	typeSolarisAttr = 'E'
	typeMultiVolume = 'M'
	typeLabel       = 'V'
	typeSolarisPAX  = 'X'
)

// A header is the block before a member's data.
type header [blockSize]byte

func (h *header) mode() []byte     { return h[100:108] }
func (h *header) uid() []byte      { return h[108:116] }
func (h *header) gid() []byte      { return h[116:124] }
func (h *header) size() []byte     { return h[124:136] }
func (h *header) modTime() []byte  { return h[136:148] }
func (h *header) kind() byte       { return h[156] }
func (h *header) link() string     { return text(h[157:257]) }
func (h *header) devMajor() []byte { return h[329:337] }
func (h *header) devMinor() []byte { return h[337:345] }

// hasMagic is false for the V7 format, which has no field from there on.
func (h *header) hasMagic() bool { return string(h[257:262]) == "ustar" }

// isPOSIX is false for GNU's own format, which has no prefix of the name.
func (h *header) isPOSIX() bool { return h.hasMagic() && h[262] == 0 }

// isStar reports whether the prefix leaves room for the two times that star adds.
func (h *header) isStar() bool {
	return h.isPOSIX() && (string(h[508:]) == "tar\x00" || h[475] == 0 && h[487] == ' ' && h[499] == ' ')
}

func (h *header) name() string {
	prefix := h[345:500]
	if h.isStar() {
		prefix = h[345:476]
	}
	if h.isPOSIX() && prefix[0] != 0 {
		return text(prefix) + "/" + text(h[:100])
	}
	return text(h[:100])
}

func (h *header) owner() (user, group string) {
	if !h.hasMagic() {
		return "", ""
	}
	return text(h[265:297]), text(h[297:329])
}

// valid reports whether the checksum is right. Old systems summed signed bytes.
func (h *header) valid() bool {
	want, ok := number(h[148:156])
	if !ok || want == 0 {
		return false
	}
	var unsigned, signed int64
	for i, b := range h {
		if i >= 148 && i < 156 {
			b = ' '
		}
		unsigned, signed = unsigned+int64(b), signed+int64(int8(b))
	}
	return want == unsigned || want == signed
}

func isZero(b []byte) bool { return len(bytes.TrimLeft(b, "\x00")) == 0 }

// text returns a field up to its first NUL.
func text(field []byte) string {
	field, _, _ = bytes.Cut(field, []byte{0})
	return string(field)
}

// number reads a field in octal or, if its first bit is set, in signed base 256.
func number(field []byte) (int64, bool) {
	if field[0]&0x80 == 0 {
		digits, _, _ := bytes.Cut(bytes.TrimLeft(field, " \x00"), []byte{0})
		v, err := strconv.ParseUint("0"+string(bytes.TrimRight(digits, " ")), 8, 63)
		return int64(v), err == nil
	}
	v := int64(int8(field[0]<<1) >> 1)
	for _, b := range field[1:] {
		if v != v<<8>>8 {
			return 0, false
		}
		v = v<<8 | int64(b)
	}
	return v, true
}
