package reference

import (
	"slices"
	"strings"
)

const (
	beginMarker = "-----BEGIN HAMPER ARCHIVE-----"
	endMarker   = "-----END HAMPER ARCHIVE-----"
	digits      = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
)

type marker struct {
	begins bool
	width  int // bytes in a character: 2 in UTF-16

	headless bool // it is an end marker that follows no begin marker
	first    bool // it is a begin marker that follows a binary find, outside a pair of markers

	textStart int64 // the address of the latest begin marker, or 0
}

// findMarkers returns all markers. In UTF-16 it takes them from the first dash
// to the last, which is the same in either byte order.
func findMarkers(input []byte) (finds []*find) {
	for _, text := range []string{beginMarker, endMarker} {
		for i, form := range []string{text, strings.Join(strings.Split(text, ""), "\x00")} {
			for _, at := range occurrences(input, form) {
				end := at + int64(len(form))
				withID := end // The first digits tell one text from another.
				for text == beginMarker && withID < min(end+24, int64(len(input))) && strings.IndexByte(digits+"\r\n", input[withID]) >= 0 {
					withID++
				}
				if withID < end+24 { // The last few before other bytes may be noise too.
					withID = max(withID-4, end)
				}
				for _, lineEnd := range []string{"\r", "\n"} {
					if text == endMarker && startsWith(input[end:], lineEnd) {
						end++
					}
				}
				finds = append(finds, &find{interval: interval{at, end}, checked: end, header: input[at:withID], marker: &marker{begins: text == beginMarker, width: 1 + i}})
			}
		}
	}
	return finds
}

// dearmor decodes the text that has these markers and ends at an address.
// Of the optional measures against damage it takes only the first, and lets the
// next marker or the end stand in for a lost end marker. With the bytes of the
// pairs, it returns an error if a begin marker is lost.
func (in input) dearmor(markers []*find, end int64) (input, error) {
	if in.recovery != nil && len(markers) > 0 {
		return in.recoverText(markers, end)
	}
	return dearmor(in.text[:end], markers)
}

func dearmor(b []byte, markers []*find) (in input, err error) {
	in.decoded = true
	for i, x := range markers {
		if !x.marker.begins {
			if i == 0 || !markers[i-1].marker.begins {
				err = corrupt("an end marker has no begin marker")
			}
			continue
		}
		if i > 1 && markers[i-2].marker.begins && !markers[i-1].marker.begins {
			in.parts = append(in.parts, int64(len(in.bytes)))
		}
		end := int64(len(b))
		if i+1 < len(markers) {
			end = markers[i+1].from
		}
		var text []byte
		for character := range slices.Chunk(b[x.to:end], x.marker.width) {
			if len(character) == x.marker.width {
				text = append(text, character[len(character)-1])
			}
		}
		body, _, _ := strings.Cut(string(text), endMarker) // That is no find if a neighbour stores one like it.
		in.bytes = appendBase64(in.bytes, strings.NewReplacer("=3D", "=", "=\r\n", "", "=\n", "").Replace(body))
	}
	return in, err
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
