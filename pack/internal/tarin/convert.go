package tarin

import (
	"archive/tar"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/pack/internal/member"
)

// A conversion makes a member of its headers.
type conversion struct {
	member.Member
	records map[string]string // its own and the global ones; an empty value is none
}

// member converts h, and leaves r at the stored bytes.
func (r *Reader) member(h *header, p *prelude) (member.Member, error) {
	c := conversion{records: p.records}
	if len(r.globals) > 0 {
		c.records = maps.Clone(r.globals)
		maps.Copy(c.records, p.records)
	}
	name := cmp.Or(p.records["GNU.sparse.name"], c.records["path"], text([]byte(p.name)), h.name())
	c.Name = member.Clean(name)
	if size := c.records["size"]; size != "" {
		n, err := strconv.ParseUint(size, 10, 63)
		if err != nil {
			return c.Member, fmt.Errorf("%w: the size of %.200q is no number", tar.ErrHeader, name)
		}
		r.expect(int64(n))
	}
	c.setType(h, name, cmp.Or(c.records["linkpath"], text([]byte(p.link)), h.link()))
	switch {
	case c.Type != format.TypeFile && h.kind() != typeDumpDir && r.left > 0:
		// Most programs that give such a member a size write no data for it.
		if r.atBoundary() {
			r.expect(0)
		} else if c.Type != format.TypeHardLink {
			c.Remark(fmt.Errorf("it is a %v, and its %d bytes of data are left out", c.Type, r.left))
		} else {
			c.Remark(errors.New("it is a hard link, and its own copy of the data is left out"))
		}
	case c.Type == format.TypeFile && c.Fault == nil:
		c.Size = r.left
		if err := r.readSparse(&c.Member, h, p); err != nil {
			return c.Member, fmt.Errorf("member %.200q: %w", name, err)
		}
	}
	c.SetUnixMode(c.number("mode", h.mode()))
	c.setTime(h)
	user, group := h.owner()
	c.Owner = format.Owner{
		UID: c.number("uid", h.uid()), User: cmp.Or(c.records["uname"], user),
		GID: c.number("gid", h.gid()), Group: cmp.Or(c.records["gname"], group),
	}
	c.setAttributes(p.solarisACL, r.Lookup)
	r.nameUnknown(p.records, func(err error) { r.Warn(fmt.Errorf("at %.200q: %w", c.Name, err), false) })
	return c.Member, nil
}

func (c *conversion) setType(h *header, name, link string) {
	switch h.kind() {
	case tar.TypeReg, 0, tar.TypeCont:
		if strings.HasSuffix(name, "/") {
			c.Type = format.TypeDir
		}
	case tar.TypeGNUSparse:
	case tar.TypeDir, typeDumpDir:
		c.Type = format.TypeDir
	case tar.TypeSymlink:
		c.Type, c.Link = format.TypeSymlink, link
	case tar.TypeLink:
		c.Type, c.Link = format.TypeHardLink, member.Clean(link)
	case tar.TypeFifo:
		c.Type = format.TypeFIFO
	case tar.TypeChar, tar.TypeBlock:
		if c.Type = format.TypeCharDevice; h.kind() == tar.TypeBlock {
			c.Type = format.TypeBlockDevice
		}
		c.Major, c.Minor = c.number("devmajor", h.devMajor()), c.number("devminor", h.devMinor())
	case typeMultiVolume:
		c.Fault = errors.New("it begins in another tar volume")
	case typeSolarisAttr:
		c.Fault = errors.New("it is an extended attribute in the form of Solaris")
	default:
		c.Fault = fmt.Errorf("its tar type %q is unknown", h.kind())
	}
}

// number returns the value of the record with that key, or else of the field.
func (c *conversion) number(key string, field []byte) uint32 {
	v, ok := number(field)
	record := c.records[key]
	if strings.HasPrefix(key, "dev") {
		record = cmp.Or(c.records["SCHILY."+key], c.records["SUN."+key])
	}
	if record != "" && key != "mode" {
		var err error
		v, err = strconv.ParseInt(record, 10, 64)
		ok = err == nil
	}
	if !ok {
		c.Fault = fmt.Errorf("its %s is no number", key)
	} else if v < math.MinInt32 || v > math.MaxUint32 { // old systems wrote nobody as -2
		c.Fault = fmt.Errorf("%w: %s %d", format.ErrLimit, key, v)
	}
	return uint32(v)
}

func (c *conversion) setTime(h *header) {
	if seconds, ok := number(h.modTime()); ok {
		c.ModTime = time.Unix(seconds, 0)
	} else if c.records["mtime"] == "" {
		c.Remark(errors.New("its time is no number, and is left out"))
	}
	record := c.records["mtime"]
	if record == "" {
		return
	}
	whole, fraction, _ := strings.Cut(record, ".")
	seconds, err1 := strconv.ParseInt(whole, 10, 64)
	nanos, err2 := strconv.ParseUint((fraction + "000000000")[:9], 10, 32)
	switch {
	case err1 != nil || err2 != nil:
		c.Remark(fmt.Errorf("its exact time %.40q is no number, and is left out", record))
	case record[0] == '-':
		c.ModTime = time.Unix(seconds, -int64(nanos))
	default:
		c.ModTime = time.Unix(seconds, int64(nanos))
	}
}
