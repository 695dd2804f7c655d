package report

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/pack/compare"
)

func aspects(d compare.Difference) []string {
	return convert(d.Aspects, func(a compare.Aspect) string { return string(a) })
}

// Diff writes a line for each difference.
func Diff(w io.Writer, r compare.Result) error {
	out := bufio.NewWriter(w)
	for _, d := range r.Differences {
		detail := strings.Join(aspects(d), ", ")
		if d.Err != nil {
			detail = escape.Text(d.Err.Error())
		}
		if detail != "" {
			detail = " (" + detail + ")"
		}
		fmt.Fprintf(out, "%-9s %s%s\n", d.State, escape.Name(d.Name), detail)
	}
	return out.Flush()
}

// DiffJSON writes what comparing the archive in file found. It is complete if
// no error got in the way.
func DiffJSON(w io.Writer, file string, r compare.Result, complete bool) error {
	type difference struct {
		name
		State   compare.State `json:"state"`
		Aspects []string      `json:"aspects,omitempty"`
		Error   escape.JSON   `json:"error,omitempty"`
	}
	return encoder(w).Encode(struct {
		name
		Same        bool         `json:"same"`
		Complete    bool         `json:"complete"`
		Compared    int64        `json:"compared"`
		Differences []difference `json:"differences"`
	}{nameOf(file), complete && len(r.Differences) == 0, complete, r.Compared, convert(r.Differences, func(d compare.Difference) difference {
		j := difference{name: nameOf(d.Name), State: d.State, Aspects: aspects(d)}
		if d.Err != nil {
			j.Error = escape.JSON(d.Err.Error())
		}
		return j
	})})
}
