package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/unpack"
)

// Info describes an archive and, unless it is beyond repair already, says in
// plain words what it survives.
func Info(info unpack.Info, lost bool) string {
	lines := []string{
		fmt.Sprintf("id: %x", info.ID[:]),
		"contents: " + contents(info),
		"unpacked: " + exact(info.Size),
		fmt.Sprintf("compressed: %s, %s of that", exact(info.Packed), units.Percent(info.Packed, info.Size)),
	}
	if info.Packed > 2*info.Size {
		lines[3] = "compressed: " + exact(info.Packed)
	}
	if info.Encryption.Locked {
		lines = []string{lines[0], "contents: unknown without a key, like their size and codecs", "compressed: " + exact(info.Packed)}
	}
	if info.Encryption.Encrypted {
		lines = slices.Insert(lines, 1, encryptionLine(info.Encryption))
	}
	l, size := info.Layout, archiveSize(info)
	if info.Protected && size > 0 {
		lines = append(lines, fmt.Sprintf("protected: %s, %s more", exact(size), units.Percent(size-info.Packed, info.Packed)))
	}
	for _, use := range info.Codecs {
		lines = append(lines, fmt.Sprintf("codec: %s; %s, %s to %s", strings.Join(append([]string{use.Name}, choices(use.Params)...), ", "),
			units.Count(use.Blocks, "block"), units.Size(use.Raw), units.Size(use.Stored)))
	}
	if info.Deduplicated {
		lines = append(lines, "deduplicated: yes")
	}
	if !info.Protected {
		return Aligned(append(lines, "protection: none")) + "\nThis archive survives no damage: it is detected, but cannot be healed.\n"
	}
	lines = append(lines,
		fmt.Sprintf("protection: %s; %g%% parity, %d Hamming rows, spans of %s", Level(l.Protection), float64(l.ParityPermille)/10, l.Rows, units.Size(l.Span)))
	if lost {
		return Aligned(lines)
	}
	lines = append(lines,
		fmt.Sprintf("sectors: %s data and %s parity, of %s each", units.Number(l.DataSectors), units.Number(l.ParitySectors), units.Size(int64(l.SectorSize))))
	if l.Volumes > 1 {
		lines = append(lines, fmt.Sprintf("volumes: %d", l.Volumes))
	}
	return Aligned(lines) + "\nThis archive survives any one of these:\n  - " + strings.Join(survives(info), "\n  - ") + "\n"
}

func exact(n int64) string {
	if n < 1024 {
		return units.Size(n)
	}
	return fmt.Sprintf("%s (%s bytes)", units.Size(n), units.Number(n))
}

// archiveSize is the size of the undamaged archive, or 0 if that is unknown.
func archiveSize(info unpack.Info) int64 {
	if !info.Protected {
		return info.Packed
	}
	return info.Layout.Size()
}

func contents(info unpack.Info) string {
	switch info.Content {
	case unpack.Empty:
		return "nothing"
	case unpack.Stream:
		return "a stream without a name"
	case unpack.File:
		return "the file " + escape.Name(info.Name)
	}
	text := units.Count(info.Files, "file") + ", " + units.Count(info.Dirs, "directory")
	if others := info.Entries - info.Files - info.Dirs; others > 0 {
		text += ", " + units.Count(others, "other entry")
	}
	return text
}

// Level returns the name of the protection level that p is, or "custom".
func Level(p sector.Protection) string {
	for name, level := range map[string]sector.Protection{"standard": sector.Standard(), "strong": sector.Strong(), "extreme": sector.Extreme()} {
		if p.SectorSize == level.SectorSize && p.Rows == level.Rows && p.ParityPermille == level.ParityPermille {
			return name
		}
	}
	return "custom"
}

func survives(info unpack.Info) []string {
	l := info.Layout
	var lines []string
	if rate := l.FlipRate(); rate > 0 {
		lines = append(lines, fmt.Sprintf("bit rot: about 1 bit in %s flipped at random, all through it", units.Number(roundUp(1/rate))))
	}
	if share := l.SectorShare(); share > 0 {
		lines = append(lines, fmt.Sprintf("bad sectors: about %.1f%% of them, scattered at random", math.Floor(1000*share)/10))
	}
	if share := l.PieceShare(); share >= 0.001 && l.SectorSize > 512 {
		lines = append(lines, fmt.Sprintf("bad sectors of a medium that has them of 512 bytes: about %.1f%% of them", math.Floor(1000*share)/10))
	}
	if l.Burst > 0 {
		lines = append(lines, fmt.Sprintf("a hole: %s (%s of it) lost in one piece, anywhere, even at either end", units.Size(l.Burst), units.Percent(l.Burst, archiveSize(info))))
	}
	if l.Spread > 1 {
		lines = append(lines, fmt.Sprintf("a lost medium: any one of its %d volumes", l.Spread))
	}
	if l.ParitySectors == 0 {
		return append(lines, "sectors put in the wrong order; but without parity, not the loss of even one")
	}
	return append(lines, "bad copying: bytes inserted or dropped, or sectors put in the wrong order")
}

// roundUp rounds x up to two significant digits.
func roundUp(x float64) int64 {
	step := math.Pow10(max(0, int(math.Log10(x))-1))
	return int64(math.Ceil(x/step) * step)
}

// choices lists the parameters that a codec uses.
func choices(p codecs.Params) []string {
	j := paramsOf(p)
	width := fmt.Sprintf("codes of up to %d bits", p.MaxWidth)
	if p.FirstWidth == p.MaxWidth {
		width = fmt.Sprintf("codes of %d bits", p.MaxWidth)
	} else if p.FirstWidth != 0 {
		width = fmt.Sprintf("codes of %d to %d bits", p.FirstWidth, p.MaxWidth)
	}
	when := func(used bool, text string) string {
		if used {
			return text
		}
		return ""
	}
	return slices.DeleteFunc([]string{
		when(p.Level != 0, fmt.Sprintf("level %d", p.Level)),
		when(p.MaxWidth != 0, width),
		when(p.Order != 0, j.Order+" first"),
		when(p.EarlyChange, "early change"),
		when(p.ClearCode, "clear code"),
		when(p.StopCode && !p.StopFirst, "stop code"),
		when(p.StopFirst, "stop code 0"),
		when(p.Clear != 0, "clearing "+j.Clear),
		when(p.Alphabet.Size%256 != 0, "alphabet "+j.Alphabet),
		when(p.Group != 0, fmt.Sprintf("groups of %d", p.Group)),
		when(p.Preset != 0, "table "+j.Table),
	}, func(s string) bool { return s == "" })
}
