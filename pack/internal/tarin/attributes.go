package tarin

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/acl"
)

// The keys of pax records, and their prefixes.
const (
	starXattr     = "SCHILY.xattr."
	bsdXattr      = "LIBARCHIVE.xattr."
	accessRecord  = "SCHILY.acl.access"
	defaultRecord = "SCHILY.acl.default"
	nfs4Record    = "SCHILY.acl.ace"
	selinuxRecord = "RHT.security.selinux"
)

// setAttributes gathers the extended attributes, and with them the ACLs and the
// SELinux label, from all the forms that tar programs give them.
func (c *conversion) setAttributes(solarisACL string, lookup acl.Lookup) {
	if len(c.records) == 0 && solarisACL == "" {
		return
	}
	attrs := c.xattrs()
	access, nfs4 := c.records[accessRecord], c.records[nfs4Record] != ""
	if solarisACL != "" {
		// An octal number comes first: the kind of ACL, and the count of its rules.
		const posix = 1
		head, rest, _ := strings.Cut(solarisACL, "\x00")
		if n, _ := strconv.ParseUint(head, 8, 32); n>>18 == posix {
			access = text([]byte(rest))
		} else {
			nfs4 = true
		}
	}
	if nfs4 {
		c.Remark(errors.New("its ACL is not of the POSIX kind, and is left out"))
	}
	if err := c.setACLs(attrs, access, c.records[defaultRecord], lookup); err != nil {
		c.Mode &^= 0o077
		c.Remark(fmt.Errorf("%w; it is left out, and so are the rights of the group and of others", err))
	}
	// The ACLs go first, since a mode is wrong without its ACL.
	names := slices.Sorted(maps.Keys(attrs))
	room, dropped := format.MaxAttributeSum, 0
	for _, isACL := range [...]bool{true, false} {
		for _, name := range names {
			if isACL != (name == acl.Access || name == acl.Default) {
				continue
			}
			x := format.Xattr{Name: name, Value: attrs[name]}
			alone := format.Entry{Name: ".", Xattrs: []format.Xattr{x}}
			if size := len(name) + len(x.Value); isACL || size <= room && len(c.Xattrs) < format.MaxAttributes && alone.Check() == nil {
				c.Xattrs, room = append(c.Xattrs, x), room-size
			} else if dropped++; dropped <= 10 {
				c.Remark(fmt.Errorf("the format cannot hold its attribute %.100q, which is left out", name))
			}
		}
	}
	slices.SortFunc(c.Xattrs, func(a, b format.Xattr) int { return strings.Compare(a.Name, b.Name) })
}

func (c *conversion) xattrs() map[string]string {
	attrs := map[string]string{}
	if label := c.records[selinuxRecord]; label != "" {
		attrs["security.selinux"] = strings.TrimSuffix(label, "\x00") + "\x00"
	}
	for _, key := range slices.Sorted(maps.Keys(c.records)) {
		if name, ok := strings.CutPrefix(key, bsdXattr); ok {
			value, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(c.records[key], "="))
			if plain, err := url.PathUnescape(name); err == nil {
				name = plain
			}
			if err == nil {
				attrs[name] = string(value)
			} else {
				c.Remark(fmt.Errorf("its attribute %.100q is not in base64, and is left out", name))
			}
		} else if name, ok := strings.CutPrefix(key, starXattr); ok {
			if _, twice := c.records[bsdXattr+name]; !twice { // bsdtar writes both, and escapes more than GNU tar
				attrs[strings.ReplaceAll(strings.ReplaceAll(name, "%3D", "="), "%25", "%")] = c.records[key]
			}
		}
	}
	return attrs
}

// setACLs puts the ACLs into attrs, and makes the mode fit: in the headers of
// bsdtar it has the group's own rights, and not the mask. An ACL that attrs has
// already wins over its text, whose names may mean other users here. The error
// says that the access ACL is lost.
func (c *conversion) setACLs(attrs map[string]string, accessText, defaultText string, lookup acl.Lookup) error {
	find := func(name string, isGroup bool) (uint32, bool) {
		switch {
		case isGroup && name == c.Owner.Group:
			return c.Owner.GID, true
		case !isGroup && name == c.Owner.User:
			return c.Owner.UID, true
		}
		return lookup(name, isGroup)
	}
	read := func(attribute, text string) (l, defaults acl.List, err error) {
		value, ok := attrs[attribute]
		if delete(attrs, attribute); ok {
			l, err = acl.Decode(value)
			return l, acl.List{}, err
		}
		l, defaults, unknown, err := acl.Parse(text, find)
		if len(unknown) > 0 {
			c.Remark(fmt.Errorf("its ACL names %.60q, unknown on this system, whose rules are left out", unknown[:min(len(unknown), 10)]))
		}
		return l, defaults, err
	}
	access, marked, failure := read(acl.Access, accessText)
	if !access.Empty() {
		c.Mode = c.Mode&^fs.ModePerm | access.Mode()
	}
	if !access.Trivial() {
		attrs[acl.Access] = access.Encode()
	}
	plain, alsoMarked, err := read(acl.Default, defaultText)
	if err != nil {
		c.Remark(fmt.Errorf("its default ACL is left out: %w", err))
	}
	for _, l := range [...]acl.List{marked, alsoMarked, plain} {
		if !l.Empty() {
			attrs[acl.Default] = l.Encode()
		}
	}
	return failure
}
