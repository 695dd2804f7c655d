// Package mapfile reads the map files of GNU ddrescue.
package mapfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"sort"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

var errNotRescued = errors.New("the map file marks these bytes as not rescued")

// A Map lists the runs of a file that were rescued, ascending and apart.
type Map []run

type run struct{ start, end int64 }

// Parse reads a map file. What the file does not mention counts as not rescued.
func Parse(r io.Reader) (Map, error) {
	buffered := bufio.NewReader(r)
	fallback := unicode.UTF8
	if head, _ := buffered.Peek(2); len(head) == 2 && head[1] == 0 {
		fallback = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	} else if len(head) == 2 && head[0] == 0 {
		fallback = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	lines := bufio.NewScanner(transform.NewReader(buffered, unicode.BOMOverride(fallback.NewDecoder())))
	var m Map
	var end int64
	rows, blocks := 0, 0
	for number := 1; lines.Scan(); number++ {
		text, _, _ := strings.Cut(lines.Text(), "#")
		fields := strings.Fields(text)
		if len(fields) == 0 {
			continue
		}
		if rows++; rows == 1 && isStatusLine(fields) {
			continue
		}
		block, rescued, ok := parseBlock(fields)
		switch {
		case !ok:
			return nil, fmt.Errorf("line %d: %.60q is not a position, a size and one of ? * / - +", number, text)
		case block.start < end:
			return nil, fmt.Errorf("line %d: the block at %#x overlaps the one before", number, block.start)
		case !rescued:
		case len(m) > 0 && m[len(m)-1].end == block.start:
			m[len(m)-1].end = block.end
		case block.end > block.start:
			m = append(m, block)
		}
		end, blocks = block.end, blocks+1
	}
	if err := lines.Err(); err != nil {
		return nil, err
	}
	if blocks == 0 {
		return nil, errors.New("it lists no blocks")
	}
	return m, nil
}

func isStatusLine(fields []string) bool {
	_, ok := parseNumber(fields[0])
	return ok && len(fields) >= 2 && len(fields) <= 3 && len(fields[1]) == 1 && strings.Contains("?*/-FG+", fields[1])
}

func parseBlock(fields []string) (block run, rescued, ok bool) {
	if len(fields) != 3 || len(fields[2]) != 1 || !strings.Contains("?*/-+", fields[2]) {
		return run{}, false, false
	}
	start, okStart := parseNumber(fields[0])
	size, okSize := parseNumber(fields[1])
	return run{start, start + size}, fields[2] == "+", okStart && okSize && size <= math.MaxInt64-start
}

// parseNumber reads a decimal, hexadecimal or octal number as C writes them.
func parseNumber(s string) (int64, bool) {
	n, err := strconv.ParseInt(s, 0, 64)
	return n, err == nil && n >= 0
}

// Guard returns a reader that fails at bytes that were not rescued, without
// asking r for them.
func (m Map) Guard(r io.ReaderAt) io.ReaderAt { return guard{m, r} }

type guard struct {
	rescued Map
	r       io.ReaderAt
}

func (g guard) ReadAt(p []byte, off int64) (int, error) {
	i := sort.Search(len(g.rescued), func(i int) bool { return g.rescued[i].end > off })
	if i == len(g.rescued) || g.rescued[i].start > off {
		return 0, errNotRescued
	}
	n, err := g.r.ReadAt(p[:min(int64(len(p)), g.rescued[i].end-off)], off)
	if err == nil && n < len(p) {
		err = errNotRescued
	}
	return n, err
}
