package main

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A source is the git work tree that a release is built from.
type source struct {
	root    string
	version string
	time    time.Time // of the commit; every file of the release bears it
}

var versionTag = regexp.MustCompile(`^v\d+\.\d+\.\d+(-[0-9A-Za-z.]+)?$`)

// describeSource asks git about the work tree that holds dir.
//
// A commit with the tag v1.2.0 has the version 1.2.0. A later one adds its time
// and hash, as in 1.2.0+20260102150405.0123456789ab, which Debian sorts between
// 1.2.0 and 1.2.1. Before any tag the base is 0.0.0. Uncommitted changes to
// tracked files add "dirty".
func describeSource(dir string) (s source, err error) {
	git := func(args ...string) (out string) {
		if err == nil {
			out, err = output(dir, nil, "git", args...)
		}
		return strings.TrimSpace(out)
	}
	s.root = git("rev-parse", "--show-toplevel")
	hash, seconds, _ := strings.Cut(git("log", "-1", "--no-show-signature", "--format=%H %ct"), " ")
	newest := func(filter string) string {
		for tag := range strings.FieldsSeq(git("-c", "versionsort.suffix=-", "tag", "--sort=-version:refname", filter, "HEAD")) {
			if versionTag.MatchString(tag) {
				return tag[1:]
			}
		}
		return ""
	}
	own, earlier := newest("--points-at"), newest("--merged")
	changes := git("status", "--porcelain", "--untracked-files=no")
	if err != nil {
		return s, fmt.Errorf("the version comes from git, so a clone is needed: %w", err)
	}
	unix, err := strconv.ParseInt(seconds, 10, 64)
	s.time = time.Unix(unix, 0).UTC()
	switch {
	case own != "" && changes == "":
		s.version = own
		return s, err
	case earlier == "":
		earlier = "0.0.0"
	}
	s.version = fmt.Sprintf("%s+%s.%.12s", earlier, s.time.Format("20060102150405"), hash)
	if changes != "" {
		s.version += ".dirty"
	}
	return s, err
}
