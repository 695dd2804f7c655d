package unpack

import (
	"os/user"
	"strconv"
	"strings"

	"github.com/hamper-archive/hamper/format"
)

// ownerIDs returns the function that gives the numbers for an entry's owner and
// group: the stored ones or, if byName is set, those that their names have here.
func ownerIDs(byName bool) func(format.Owner) (uid, gid uint32) {
	if !byName {
		return func(o format.Owner) (uint32, uint32) { return o.UID, o.GID }
	}
	users := idCache{lookUp: func(name string) string {
		if u, err := user.Lookup(name); err == nil {
			return u.Uid
		}
		return ""
	}}
	groups := idCache{lookUp: func(name string) string {
		if g, err := user.LookupGroup(name); err == nil {
			return g.Gid
		}
		return ""
	}}
	return func(o format.Owner) (uint32, uint32) { return users.id(o.User, o.UID), groups.id(o.Group, o.GID) }
}

// An idCache remembers the numbers of the names of users, or of groups.
type idCache struct {
	lookUp func(name string) string // empty for a name that is unknown
	known  map[string]string
}

// id returns the number of name, or stored if it has none.
func (c *idCache) id(name string, stored uint32) uint32 {
	const mostNames, longestName = 4096, 256
	if name == "" || len(name) > longestName || strings.ContainsAny(name, "\x00:\n") {
		return stored
	}
	text, ok := c.known[name]
	if !ok {
		if c.known == nil || len(c.known) == mostNames {
			c.known = map[string]string{}
		}
		text = c.lookUp(name)
		c.known[strings.Clone(name)] = text
	}
	if id, err := strconv.ParseUint(text, 10, 32); err == nil {
		return uint32(id)
	}
	return stored
}
