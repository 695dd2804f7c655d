package main

import (
	"os"
	"strings"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/format/volume"
	"github.com/hamper-archive/hamper/unpack"
)

// nameMissingVolumes says which volumes to look for, if an archive lacks some.
func (j *job) nameMissingVolumes(a *archive) {
	if a.piped() {
		return
	}
	src, err := j.source(a)
	if err != nil {
		return
	}
	defer src.Close()
	found, _ := unpack.MissingVolumes(j.ctx, src) // The damage has been reported.
	const shown = 8
	var missing []string
	for _, path := range found.Paths[:min(len(found.Paths), shown)] {
		missing = append(missing, escape.Name(path))
	}
	if len(found.Paths) > shown {
		missing = append(missing, "and more")
	}
	if found.After != "" {
		missing = append(missing, "any after "+escape.Name(found.After))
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
