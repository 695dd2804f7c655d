package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack"
)

// nameLost reports damage beyond repair.
func (j *job) nameLost(archive string, lost *unpack.LostError) {
	j.listLost(lost.Files, lost.Missing)
	text := toll(lost.Files, lost.Unnamed)
	if lost.Locked {
		text = "it takes a key to name what is lost, and to unpack the rest"
	}
	if lost.Err != nil {
		text += " (" + lost.Err.Error() + ")"
	}
	if j.losses++; j.mayMerge {
		text += "; hamper repair can merge it with another copy"
	}
	j.say(escape.Name(archive) + ": damaged beyond repair; " + text)
}

// listLost names every lost file, one a line, and with --keep-broken what it lacks.
func (j *job) listLost(files []string, missing [][]format.Extent) {
	const rangesInALine = 8
	for i, file := range files {
		name := escape.Name(cmp.Or(file, "the packed stream"))
		if j.say("lost: " + name); i >= len(missing) || !j.flags.Bool("keep-broken") {
			continue
		}
		for parts := range slices.Chunk(missing[i], rangesInALine) {
			j.say("missing from " + name + ": bytes " + byteRanges(parts))
		}
	}
}

// toll sums up a loss.
func toll(files []string, unnamed bool) string {
	count := units.Count(int64(len(files)), "file") + " lost"
	switch {
	case unnamed && len(files) == 0:
		return "the names of what is missing are lost too"
	case unnamed:
		return count + ", and perhaps more whose names are lost too"
	case len(files) == 0:
		return "only records are lost, and no file"
	}
	return count
}

// byteRanges words parts of a file as HTTP does: from 0, with both ends included.
func byteRanges(parts []format.Extent) string {
	words := make([]string, len(parts))
	for i, x := range parts {
		if words[i] = fmt.Sprintf("%d-", x.Offset); x.Length != format.UnknownSize {
			words[i] += fmt.Sprint(x.Offset + x.Length - 1)
		}
	}
	return strings.Join(words, ", ")
}
