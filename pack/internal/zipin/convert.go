package zipin

import (
	"archive/zip"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io/fs"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack/internal/member"
)

// The ids of extra fields.
const (
	ntfsTimes   = 0x000a
	unixTimes   = 0x5455
	oldUnix     = 0x5855
	unicodePath = 0x7075
	unixOwner   = 0x7875
)

// extra returns the extra field with that id, or nil.
func extra(h *zip.FileHeader, id uint16) []byte {
	for b := h.Extra; len(b) >= 4; {
		end := 4 + int(binary.LittleEndian.Uint16(b[2:]))
		if end > len(b) {
			break
		}
		if binary.LittleEndian.Uint16(b) == id {
			return b[4:end]
		}
		b = b[end:]
	}
	return nil
}

func fromUnix(h *zip.FileHeader) bool {
	const unix, macOS = 3, 19
	return h.CreatorVersion>>8 == unix || h.CreatorVersion>>8 == macOS
}

func convert(h *zip.FileHeader) member.Member {
	name := nameOf(h)
	m := member.Member{Entry: format.Entry{Name: member.Clean(name), ModTime: timeOf(h), Owner: ownerOf(h)}}
	const readOnly, directory = 0x01, 0x10 // the attributes of DOS
	mode, hasMode := h.Mode(), fromUnix(h) && h.ExternalAttrs>>16 != 0
	switch {
	case strings.HasSuffix(name, "/") || h.UncompressedSize64 == 0 && (mode.IsDir() || h.ExternalAttrs&directory != 0):
		m.Type, m.Mode = format.TypeDir, 0o755
	case mode.Type() == fs.ModeSymlink:
		m.Type = format.TypeSymlink
	case h.ExternalAttrs&readOnly != 0:
		m.Mode = 0o444
	default: // also what zip has read from a pipe or a device, which has the mode of that
		m.Mode = 0o644
	}
	if hasMode {
		m.SetUnixMode(h.ExternalAttrs >> 16)
	}
	if h.Comment != "" {
		m.Remark(errors.New("its comment is left out"))
	}
	return m
}

// nameOf returns the name in UTF-8, with slashes. Many programs write UTF-8
// without saying so, and text in code page 437 is hardly ever valid UTF-8.
func nameOf(h *zip.FileHeader) string {
	const saysUTF8 = 0x800
	name := h.Name
	switch b := extra(h, unicodePath); {
	case len(b) > 5 && b[0] == 1 && binary.LittleEndian.Uint32(b[1:]) == crc32.ChecksumIEEE([]byte(name)):
		name = string(b[5:])
	case h.Flags&saysUTF8 != 0 || utf8.ValidString(name):
	case fromUnix(h) && extra(h, unixOwner) != nil: // Info-ZIP has stored a Unix name's own bytes
	default:
		var decoded strings.Builder
		for i := range len(name) {
			decoded.WriteRune(charmap.CodePage437.DecodeByte(name[i]))
		}
		name = decoded.String()
	}
	if !fromUnix(h) {
		name = strings.ReplaceAll(name, `\`, "/")
	}
	return name
}

// timeOf returns the most exact of a member's times. The one of DOS has no
// zone, and is taken for local time, as unzip does.
func timeOf(h *zip.FileHeader) time.Time {
	if b := extra(h, ntfsTimes); len(b) >= 16 && string(b[4:8]) == "\x01\x00\x18\x00" && binary.LittleEndian.Uint64(b[8:]) != 0 {
		const perSecond, before1970 = 10_000_000, 11_644_473_600 // it counts from 1601
		ticks := binary.LittleEndian.Uint64(b[8:])
		return time.Unix(int64(ticks/perSecond)-before1970, int64(ticks%perSecond)*100)
	}
	var dos time.Time
	if d, t := int(h.ModifiedDate), int(h.ModifiedTime); d != 0 { //nolint:staticcheck // Modified does not say where it comes from
		dos = time.Date(1980+d>>9, time.Month(d>>5&15), d&31, t>>11, t>>5&63, t&31*2, 0, time.Local)
	}
	var low uint32
	if b := extra(h, unixTimes); len(b) >= 5 && b[0]&1 != 0 {
		low = binary.LittleEndian.Uint32(b[1:])
	} else if b := extra(h, oldUnix); len(b) >= 8 {
		low = binary.LittleEndian.Uint32(b[4:])
	} else {
		return dos
	}
	// These are the low 32 bits of the time. The year of DOS counts to 128 and
	// starts again, so the two agree on only one time in many centuries.
	for _, era := range [...]int64{0, 1, 2, 3} {
		t := time.Unix(era<<32+int64(low), 0)
		if years := t.Year() - dos.Year(); years >= 0 && years%128 == 0 && t.AddDate(-years, 0, 0).Sub(dos).Abs() < 72*time.Hour {
			return t
		}
	}
	if dos.Year() >= 2038 {
		return time.Unix(int64(low), 0)
	}
	return time.Unix(int64(int32(low)), 0)
}

// ownerOf reads a field with a version, and two numbers that each follow their size.
func ownerOf(h *zip.FileHeader) format.Owner {
	var ids [2]uint32
	b := extra(h, unixOwner)
	if len(b) == 0 || b[0] != 1 {
		return format.Owner{}
	}
	b = b[1:]
	for i := range ids {
		if len(b) == 0 || len(b) <= int(b[0]) {
			return format.Owner{}
		}
		var id [4]byte
		copy(id[:], b[1:][:b[0]])
		ids[i], b = binary.LittleEndian.Uint32(id[:]), b[1:][b[0]:]
	}
	return format.Owner{UID: ids[0], GID: ids[1]}
}
