package reference

import (
	"bytes"
	"strings"
)

const (
	beginMarker = "-----BEGIN HAMPER ARCHIVE-----"
	endMarker   = "-----END HAMPER ARCHIVE-----"
	digits      = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
)

// dearmor returns the bytes that file stands for, which are its own unless it
// is armor. Of the optional measures against damage it takes only the first.
func dearmor(file []byte) []byte {
	head := file[:min(len(file), 64<<10)]
	if bytes.Contains(head, []byte(sectorMagic)) || bytes.Contains(head, []byte(blockMagic)) {
		return file
	}
	for _, read := range []func([]byte) string{
		func(b []byte) string { return string(b) },
		func(b []byte) string { return fromUTF16(b, 0) },
		func(b []byte) string { return fromUTF16(b, 1) },
	} {
		if !strings.Contains(read(head), beginMarker) {
			continue
		}
		var out []byte
		for _, part := range strings.Split(read(file), beginMarker)[1:] {
			part, _, _ = strings.Cut(part, endMarker)
			out = appendBase64(out, part)
		}
		return out
	}
	return file
}

// fromUTF16 narrows text whose units have their low byte at offset low. All
// that armor needs is ASCII.
func fromUTF16(b []byte, low int) string {
	var text []byte
	for ; len(b) >= 2; b = b[2:] {
		if b[1-low] == 0 {
			text = append(text, b[low])
		} else {
			text = append(text, '?')
		}
	}
	return string(text)
}

func appendBase64(out []byte, text string) []byte {
	const ignored = " \t\r\n>"
	held, count := 0, 0
	for _, c := range []byte(strings.TrimRight(text, ignored+"=")) {
		if strings.IndexByte(ignored, c) >= 0 {
			continue
		}
		held = held<<6 | max(strings.IndexByte(digits, c), 0)
		if count += 6; count >= 8 {
			count -= 8
			out = append(out, byte(held>>count))
			held &= 1<<count - 1
		}
	}
	return out
}
