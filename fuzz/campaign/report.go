package main

import (
	"fmt"
	"io"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
)

const module = "github.com/hamper-archive/hamper"

// writingOnly matches the files of codecs, format and unpack that play no part
// in reading an archive. All their other files count, whole.
var writingOnly = regexp.MustCompile(`/(\w*writer|encoder?|noise|lengths|sink)\.go$|/(gen|testenv|quick)/|/(lzwdict/parser|lzwdict/trie|lzw/trace)\.go$`)

// A profile says for each run of statements that reads archives whether it ran.
type profile map[statements]bool

type statements struct {
	file, lines string
	count       int
}

func parseProfile(text string) profile {
	p := make(profile)
	for line := range strings.Lines(text) {
		var s statements
		var runs int
		if _, err := fmt.Sscan(strings.Replace(line, ":", " ", 1), &s.file, &s.lines, &s.count, &runs); err == nil && !writingOnly.MatchString(s.file) {
			p[s] = p[s] || runs > 0
		}
	}
	return p
}

// marshal returns the profile in the form that go tool cover reads.
func (p profile) marshal() []byte {
	lines := []string{}
	for s, ran := range p {
		runs := 0
		if ran {
			runs = 1
		}
		lines = append(lines, fmt.Sprintf("%s:%s %d %d\n", s.file, s.lines, s.count, runs))
	}
	slices.Sort(lines)
	return []byte("mode: set\n" + strings.Join(lines, ""))
}

// share describes the coverage of one package, or of all if pkg is empty.
func (p profile) share(pkg string) string {
	covered, all := 0, 0
	for s, ran := range p {
		if pkg == "" || path.Dir(s.file) == pkg {
			all += s.count
			if ran {
				covered += s.count
			}
		}
	}
	if all == 0 {
		return "-"
	}
	return fmt.Sprintf("%5.1f%% (%d of %d)", 100*float64(covered)/float64(all), covered, all)
}

// printResults prints the tables and the findings, and returns the joint coverage.
func printResults(out io.Writer, results []result) profile {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	row := func(r result, findings int) {
		fmt.Fprintf(w, "%s\t%v\t%d\t%d\t%s\t%d\n", r.name, r.elapsed.Round(time.Second), r.executions, r.corpus, r.coverage.share(""), findings)
	}
	fmt.Fprintln(w, "target\ttime\texecutions\tcorpus\treading statements\tfindings")
	total, packages := result{name: "all", coverage: make(profile)}, make(map[string]bool)
	var findings []string
	for _, r := range results {
		before := len(findings)
		if r.finding != "" {
			findings = append(findings, r.name+": "+r.finding)
		}
		row(r, len(findings)-before)
		total.elapsed += r.elapsed
		total.executions += r.executions
		total.corpus += r.corpus
		for s, ran := range r.coverage {
			total.coverage[s] = total.coverage[s] || ran
			packages[path.Dir(s.file)] = true
		}
	}
	row(total, len(findings))
	fmt.Fprintln(w, "\npackage\treading statements")
	for _, pkg := range slices.Sorted(maps.Keys(packages)) {
		fmt.Fprintf(w, "%s\t%s\n", strings.TrimPrefix(pkg, module+"/"), total.coverage.share(pkg))
	}
	_ = w.Flush()
	for _, finding := range findings {
		fmt.Fprintf(out, "\n%s\n", finding)
	}
	return total.coverage
}
