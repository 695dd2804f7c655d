package decide

import (
	"slices"

	"github.com/hamper-archive/hamper/format/sector/internal/extent"
	"github.com/hamper-archive/hamper/format/sector/internal/locate"
)

// Stored is for an input in which an id has been chosen, and is given the archives of every id.
// Of the runs that count, it returns the addresses of those that are contents, or may be; and it
// returns the extents of the archives that do not count.
func Stored(all []*Archive, counts func(*locate.Run) bool, in Input) (contents, others extent.Set) {
	if link(all) != nil { // Their number is no reason to refuse the chosen one.
		return nil, nil
	}
	for _, a := range all {
		// Only what is kept is looked for. Outside all hosts, it is the original of a stored copy.
		a.kept = counts(a.Runs[0]) && slices.ContainsFunc(a.near, func(host *Archive) bool { return !counts(host.Runs[0]) })
		if !counts(a.Runs[0]) {
			others = append(others, a.Extent)
		}
	}
	rest, _ := withoutContents(all, in)
	remaining := map[*locate.Run]bool{}
	for _, a := range rest {
		for _, r := range a.Runs {
			remaining[r] = true
		}
	}
	for _, r := range enclosed(rest, in) {
		remaining[r] = false
	}
	for _, a := range all {
		for _, r := range a.Runs {
			if !remaining[r] && counts(r) {
				contents = append(contents, r.Extent())
			}
		}
	}
	return extent.Union(contents), extent.Union(others)
}

// enclosed returns the runs that may be stored in an archive that is beyond repair, and so cannot
// show it, if that has finds on both sides. No candidate of an ambiguous input is among them.
func enclosed(all []*Archive, in Input) (runs []*locate.Run) {
	order, rest, err := withoutContentsOrDamage(all, in)
	if err != nil {
		return nil
	}
	withoutLikelyContents(order, in)
	for _, a := range rest {
		if !a.kept && slices.ContainsFunc(a.near, func(host *Archive) bool {
			return host.kept && !host.Recoverable && host.ID != a.ID &&
				host.Extent.Start < a.Range.Start && a.Extent.End < host.Extent.End && in.mayStore(host, []*Archive{a}, true)
		}) {
			runs = append(runs, a.Runs...)
		}
	}
	return runs
}
