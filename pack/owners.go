package pack

import (
	"os/user"
	"runtime"
	"strconv"

	"github.com/hamper-archive/hamper/format"
)

// owners looks up the names of users and groups, each once.
type owners struct{ users, groups map[uint32]string }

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
