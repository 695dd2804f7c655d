// Package acl converts POSIX ACLs between the text that tar archives hold and
// the extended attributes in which Linux, and so an entry, keeps them.
//
// While a file has an ACL, the group's bits of its mode are not the rights of its
// group, but a mask on those of all groups and named users.
package acl

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io/fs"
	"slices"
)

// The names of the attributes.
const (
	Access  = "system.posix_acl_access"
	Default = "system.posix_acl_default"
)

// A tag says whom a rule is for. The rules of an ACL ascend by tag, then by id.
type tag uint16

const (
	owner tag = 1 << iota
	namedUser
	group
	namedGroup
	mask
	other
)

func (t tag) named() bool { return t == namedUser || t == namedGroup }

type rule struct {
	tag    tag
	rights fs.FileMode // three bits
	id     uint32      // if the tag is named
}

// A List is a valid ACL, or else empty.
type List struct{ rules []rule }

// An attribute is a version, then for each rule a tag, the rights and an id.
const (
	version              = 2
	headerSize, ruleSize = 4, 8
	noID                 = 1<<32 - 1
)

var errInvalid = errors.New("invalid ACL")

// Decode reads the value of an attribute.
func Decode(value string) (List, error) {
	b := []byte(value)
	if len(b) < headerSize || (len(b)-headerSize)%ruleSize != 0 || binary.LittleEndian.Uint32(b) != version {
		return List{}, errInvalid
	}
	var rules []rule
	for r := range slices.Chunk(b[headerSize:], ruleSize) {
		rules = append(rules, rule{tag(binary.LittleEndian.Uint16(r)), fs.FileMode(binary.LittleEndian.Uint16(r[2:])), binary.LittleEndian.Uint32(r[4:])})
	}
	return newList(rules)
}

// newList sorts and checks rules. It adds a mask where one is needed.
func newList(rules []rule) (List, error) {
	var seen tag
	var masked fs.FileMode
	for i, r := range rules {
		if r.tag == 0 || r.tag > other || r.tag&(r.tag-1) != 0 || r.rights > 7 || r.tag.named() && r.id == noID {
			return List{}, errInvalid
		}
		if seen |= r.tag; !r.tag.named() {
			rules[i].id = noID
		}
		if r.tag == group || r.tag.named() {
			masked |= r.rights
		}
	}
	if seen&(namedUser|namedGroup) != 0 && seen&mask == 0 {
		rules = append(rules, rule{mask, masked, noID})
	}
	slices.SortFunc(rules, func(a, b rule) int { return cmp.Or(cmp.Compare(a.tag, b.tag), cmp.Compare(a.id, b.id)) })
	rules = slices.Compact(rules)
	for i := 1; i < len(rules); i++ {
		if rules[i].tag == rules[i-1].tag && rules[i].id == rules[i-1].id {
			return List{}, errInvalid
		}
	}
	if len(rules) > 0 && seen&(owner|group|other) != owner|group|other {
		return List{}, errInvalid
	}
	return List{rules}, nil
}

// Encode returns the value of an attribute.
func (l List) Encode() string {
	b := binary.LittleEndian.AppendUint32(nil, version)
	for _, r := range l.rules {
		b = binary.LittleEndian.AppendUint64(b, uint64(r.tag)|uint64(r.rights)<<16|uint64(r.id)<<32)
	}
	return string(b)
}

// Empty reports whether l has no rules.
func (l List) Empty() bool { return len(l.rules) == 0 }

// Trivial reports whether a mode can say all that l does.
func (l List) Trivial() bool { return len(l.rules) <= 3 }

// Mode returns the permissions of a file that has l as its access ACL.
func (l List) Mode() fs.FileMode {
	var mode fs.FileMode
	for _, r := range l.rules {
		switch r.tag {
		case owner:
			mode |= r.rights << 6
		case group, mask: // the mask comes later
			mode = mode&^0o070 | r.rights<<3
		case other:
			mode |= r.rights
		}
	}
	return mode
}

// Without returns the widest mode that gives nobody more than mode and l do
// together, for a file that may lose its ACL. A named user may be in the file's
// group, and anyone who is named may not be.
func (l List) Without(mode fs.FileMode) fs.FileMode {
	limit := mode >> 3 & 7
	forGroup, forOthers := limit, mode&7
	for _, r := range l.rules {
		if r.tag == group || r.tag == namedUser {
			forGroup &= r.rights
		}
		if r.tag.named() {
			forOthers &= r.rights & limit
		}
	}
	return mode&^0o077 | forGroup<<3 | forOthers
}
