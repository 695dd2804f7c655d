package main

import (
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/format/volume"
	"github.com/hamper-archive/hamper/unpack"
)

// nameMissingVolumes says which volumes to look for, if an archive lacks some.
func (j *job) nameMissingVolumes(a *archive) {
	base, paths, err := volume.Find(a.operand)
	if err != nil || a.piped() || paths[0] == base {
		return
	}
	infos, _ := j.survey(a, unpack.DescribeOptions{}) // The damage has been reported.
	count := 0
	if len(infos) > 0 {
		count = infos[0].Layout.Volumes
	}
	endless := count == 0 // The end is lost, and with it the count.
	if endless {
		if len(paths) == 1 && paths[0] != volume.Name(base, 0) {
			return // The number may not be a volume's at all.
		}
		count, _ = strconv.Atoi(strings.TrimPrefix(paths[len(paths)-1], base+"."))
	}
	const shown = 8
	var missing []string
	for i := 0; i < count && len(missing) <= shown; i++ {
		if name := volume.Name(base, i); !slices.Contains(paths, name) {
			missing = append(missing, escape.Name(name))
		}
	}
	if len(missing) > shown {
		missing[shown] = "and more"
	}
	if endless {
		missing = append(missing, "any after "+escape.Name(paths[len(paths)-1]))
	}
	if len(missing) > 0 && !j.quiet {
		j.say("missing volumes: " + strings.Join(missing, ", "))
	}
}

// noteShadow warns of a file that stands in the way of naming new volumes by
// their base.
func (j *job) noteShadow(base string) {
	if _, err := os.Stat(base); err == nil && (j.flags.IsSet("volume-size") || j.flags.IsSet("spread")) {
		j.note(base, "is still the old file; to read the new archive, name "+escape.Name(volume.Name(base, 0)))
	}
}
