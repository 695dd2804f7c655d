package pack

import (
	"os/user"
	"runtime"
	"strconv"
	"strings"

	"github.com/hamper-archive/hamper/format"
)

// owners looks up the names and numbers of users and groups, each once.
type owners struct {
	users, groups map[uint32]string
	numbers       map[account]string // in decimal; empty if there is none
}

type account struct {
	name    string
	isGroup bool
}

// maxAccounts bounds how many names the system is asked for: they come from the
// input, and each question is slow.
const maxAccounts = 1 << 16

// number returns the number that the system has for a name. After maxAccounts
// different names, any new one counts as unknown.
func (o *owners) number(name string, isGroup bool) (uint32, bool) {
	const longest = 256
	if len(name) > longest {
		return 0, false
	}
	id, known := o.numbers[account{name, isGroup}]
	if !known && len(o.numbers) < maxAccounts {
		if isGroup {
			if g, err := user.LookupGroup(name); err == nil {
				id = g.Gid
			}
		} else if u, err := user.Lookup(name); err == nil {
			id = u.Uid
		}
		if o.numbers == nil {
			o.numbers = map[account]string{}
		}
		o.numbers[account{strings.Clone(name), isGroup}] = id
	}
	n, err := strconv.ParseUint(id, 10, 32)
	return uint32(n), err == nil
}

// name fills in the names that the system knows.
func (o *owners) name(owner *format.Owner) {
	if runtime.GOOS != "linux" && runtime.GOOS != "darwin" {
		return // the numbers are not read either
	}
	if o.users == nil {
		o.users, o.groups = map[uint32]string{}, map[uint32]string{}
	}
	var known bool
	if owner.User, known = o.users[owner.UID]; !known {
		if u, err := user.LookupId(strconv.FormatUint(uint64(owner.UID), 10)); err == nil {
			owner.User = u.Username
		}
		o.users[owner.UID] = owner.User
	}
	if owner.Group, known = o.groups[owner.GID]; !known {
		if g, err := user.LookupGroupId(strconv.FormatUint(uint64(owner.GID), 10)); err == nil {
			owner.Group = g.Name
		}
		o.groups[owner.GID] = owner.Group
	}
}
