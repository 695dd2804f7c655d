package acl

import (
	"fmt"
	"io/fs"
	"strconv"
	"strings"
)

// String returns the text form, with numbers for users and groups, which GNU
// tar, bsdtar and setfacl read.
func (l List) String() string {
	var b strings.Builder
	for i, r := range l.rules {
		if i > 0 {
			b.WriteByte(',')
		}
		switch r.tag {
		case owner, namedUser:
			b.WriteString("user:")
		case group, namedGroup:
			b.WriteString("group:")
		case mask:
			b.WriteString("mask:")
		case other:
			b.WriteString("other:")
		}
		if r.tag.named() {
			b.WriteString(strconv.FormatUint(uint64(r.id), 10))
		}
		b.WriteString(":" + r.rights.String()[7:])
	}
	return b.String()
}

// A Lookup gives the number of a user or a group, if it knows the name.
type Lookup func(name string, isGroup bool) (id uint32, ok bool)

// Parse reads the text forms of GNU tar, star, bsdtar and Solaris. The rules
// marked "default" make the second List. A name that has no number beside it is
// looked up; if that fails, its rule is left out and the name is in unknown.
func Parse(text string, lookup Lookup) (plain, defaults List, unknown []string, err error) {
	var rules [2][]rule
	for line := range strings.Lines(text) {
		line, _, _ = strings.Cut(line, "#")
		for item := range strings.SplitSeq(line, ",") {
			if item = strings.TrimSpace(item); item == "" {
				continue
			}
			list := &rules[0]
			for _, mark := range [...]string{"default:", "default", "d:"} {
				if rest, ok := strings.CutPrefix(item, mark); ok {
					item, list = rest, &rules[1]
					break
				}
			}
			r, name, ok := parseRule(item)
			if !ok {
				return List{}, List{}, nil, fmt.Errorf("%w: %.60q", errInvalid, item)
			}
			if name != "" {
				if r.id, ok = lookup(name, r.tag == namedGroup); !ok {
					unknown = append(unknown, name)
					continue
				}
			}
			*list = append(*list, r)
		}
	}
	if plain, err = newList(rules[0]); err == nil {
		defaults, err = newList(rules[1])
	}
	return plain, defaults, unknown, err
}

// parseRule reads "tag:who:rights", which ":number" may follow. It returns a
// name only if the rule's id is still to be found.
func parseRule(item string) (r rule, name string, ok bool) {
	fields := strings.Split(item, ":")
	switch fields[0] {
	case "user", "u":
		r.tag = owner
	case "group", "g":
		r.tag = group
	case "mask", "m":
		r.tag = mask
	case "other", "o":
		r.tag = other
	}
	if len(fields) == 2 && r.tag >= mask { // as Solaris writes
		fields = []string{fields[0], "", fields[1]}
	}
	if r.tag == 0 || len(fields) < 3 || len(fields) > 4 || r.tag >= mask && fields[1] != "" {
		return r, "", false
	}
	for _, c := range fields[2] {
		if i := strings.IndexRune("xwr", c); i >= 0 {
			r.rights |= fs.FileMode(1) << i
		} else if c != '-' {
			return r, "", false
		}
	}
	if fields[1] == "" {
		return r, "", true
	}
	r.tag <<= 1 // the named one
	for _, number := range [...]string{fields[len(fields)-1], fields[1]} {
		if id, err := strconv.ParseUint(number, 10, 32); err == nil {
			r.id = uint32(id)
			return r, "", true
		}
	}
	return r, unescape(fields[1]), true
}

// unescape undoes the \ooo and \\ with which libacl writes odd characters.
func unescape(name string) string {
	if plain, err := strconv.Unquote(`"` + name + `"`); err == nil && plain != "" {
		return plain
	}
	return name
}
