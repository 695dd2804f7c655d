package tarin

import (
	"archive/tar"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hamper-archive/hamper/format"
)

const xattrPrefix = "SCHILY.xattr."

func convert(h *tar.Header, globals map[string]string) Member {
	m := Member{Entry: format.Entry{Name: clean(h.Name)}}
	records := h.PAXRecords
	if len(globals) > 0 {
		m.Fault = inherit(h, globals)
		records = maps.Clone(globals)
		maps.Copy(records, h.PAXRecords)
	}
	switch h.Typeflag {
	case tar.TypeDir, typeDumpDir:
		m.Type = format.TypeDir
	case tar.TypeSymlink:
		m.Type, m.Link = format.TypeSymlink, h.Linkname
	case tar.TypeLink:
		m.Type, m.Link = format.TypeHardLink, clean(h.Linkname)
	case tar.TypeFifo:
		m.Type = format.TypeFIFO
	case tar.TypeChar:
		m.Type, m.Major, m.Minor = format.TypeCharDevice, m.number(h.Devmajor), m.number(h.Devminor)
	case tar.TypeBlock:
		m.Type, m.Major, m.Minor = format.TypeBlockDevice, m.number(h.Devmajor), m.number(h.Devminor)
	case typeMultiVolume:
		m.Fault = errors.New("it begins in another tar volume")
	case tar.TypeReg, tar.TypeCont, tar.TypeGNUSparse:
		if strings.HasSuffix(h.Name, "/") {
			m.Type = format.TypeDir
		}
	default:
		m.Remark = fmt.Errorf("unknown tar type %q is taken for a file", h.Typeflag)
	}
	if m.Type == format.TypeFile {
		m.Size = h.Size
	}
	m.SetUnixMode(uint32(h.Mode))
	m.ModTime = h.ModTime
	m.Owner = format.Owner{UID: m.number(int64(h.Uid)), GID: m.number(int64(h.Gid)), User: h.Uname, Group: h.Gname}
	for key, value := range records {
		if name, ok := strings.CutPrefix(key, xattrPrefix); ok {
			name = strings.ReplaceAll(strings.ReplaceAll(name, "%3D", "="), "%25", "%")
			m.Xattrs = append(m.Xattrs, format.Xattr{Name: name, Value: value})
		} else if strings.HasPrefix(key, "SCHILY.acl.") || key == "RHT.security.selinux" {
			m.Remark = errors.New("ACLs and SELinux labels are kept only as extended attributes (tar --xattrs)")
		}
	}
	slices.SortFunc(m.Xattrs, func(a, b format.Xattr) int { return strings.Compare(a.Name, b.Name) })
	return m
}

func (m *Member) number(v int64) uint32 {
	if v < math.MinInt32 || v > math.MaxUint32 { // old systems wrote nobody as -2
		m.Fault = fmt.Errorf("%w: owner or device number %d", format.ErrLimit, v)
	}
	return uint32(v)
}

// clean drops empty and "." elements, and with them a leading slash. It keeps
// "..", for the extractor to refuse as tar would.
func clean(name string) string {
	elements := slices.DeleteFunc(strings.Split(name, "/"), func(e string) bool { return e == "" || e == "." })
	return cmp.Or(strings.Join(elements, "/"), ".")
}

// inherit applies the global records that h does not override.
func inherit(h *tar.Header, globals map[string]string) error {
	for key, value := range globals {
		if _, own := h.PAXRecords[key]; own {
			continue
		}
		var err error
		switch key {
		case "uname":
			h.Uname = value
		case "gname":
			h.Gname = value
		case "uid":
			h.Uid, err = strconv.Atoi(value)
		case "gid":
			h.Gid, err = strconv.Atoi(value)
		case "mtime":
			h.ModTime, err = parseTime(value)
		}
		if err != nil {
			return fmt.Errorf("global pax record %q: %w", key, err)
		}
	}
	return nil
}

func parseTime(s string) (time.Time, error) {
	whole, fraction, _ := strings.Cut(s, ".")
	seconds, err1 := strconv.ParseInt(whole, 10, 64)
	nanos, err2 := strconv.ParseUint((fraction + "000000000")[:9], 10, 32)
	if strings.HasPrefix(s, "-") {
		return time.Unix(seconds, -int64(nanos)), cmp.Or(err1, err2)
	}
	return time.Unix(seconds, int64(nanos)), cmp.Or(err1, err2)
}
