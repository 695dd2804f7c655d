package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/codecflags"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
)

// archiveFlags are the flags that shape a new archive, in both forms.
func archiveFlags() []cli.Flag {
	protection := func(name, usage string) cli.Flag {
		return &cli.StringFlag{Name: name, Usage: usage, Category: "Protection"}
	}
	return slices.Concat([]cli.Flag{
		toggle("verify", "read the archive back from the medium and decode it before it gets its name"),
		toggle("dedup", "store contents that repeat only once, however far apart"),
		toggle("ultra", "make the smallest archive, slow to pack and to read: the codec mix, the largest blocks, like files together, --dedup"),
		toggle("armor", "write the archive as base64 text"),
		text("id", "fix the archive's id to 16 digits of `HEX`, which makes its bytes reproducible unless it is encrypted"),
		protection("protect", "protect at `LEVEL`: none, standard (the default, 14% larger at most), strong (45%) or extreme (250%)"),
		protection("parity", "add `PERCENT` of parity sectors; 0 leaves the Hamming code alone"),
		&cli.IntFlag{Name: "hamming", Base: 10, Category: "Protection", Usage: "give the Hamming code `N` rows, from 8 (strong) to 512 (small)"},
		protection("sector-size", "cut the archive into sectors of `SIZE` bytes"),
		protection("block-size", "compress `SIZE` bytes at a time, 512 to 16M (default: 4M); smaller blocks lose less beyond repair"),
		protection("span", "compute parity over `SIZE` bytes at a time (default: 64G, or 256M to standard output)"),
	}, encryptionFlags(), codecflags.Flags())
}

// packOptions reads archiveFlags, and the flags for volumes. It asks for a
// passphrase only when all the rest is right.
func (j *job) packOptions() (o pack.Options, err error) {
	if o, err = j.shape(); err == nil {
		o.Recipients, err = j.recipients()
	}
	return o, err
}

func (j *job) shape() (o pack.Options, err error) {
	o = pack.Options{Armor: j.flags.Bool("armor"), Overwrite: j.force, Threads: j.threads}
	if o.Codec, err = codecflags.Options(j.flags); err != nil {
		return o, err
	}
	if o.Dedup, o.Ultra = j.flags.Bool("dedup"), j.flags.Bool("ultra"); o.Ultra {
		if o.Codec.Codec = cmp.Or(o.Codec.Codec, "mix"); o.Codec.Codec != "mix" {
			return o, usageError(fmt.Sprintf("--ultra uses the codec mix, not %q", o.Codec.Codec))
		}
	}
	if _, err := registry.NewEncoder(o.Codec); err != nil {
		return o, err
	}
	blockSize, err := j.size("block-size")
	if err != nil {
		return o, err
	} else if blockSize != 0 && (blockSize < 512 || blockSize > format.MaxBlockSize) {
		return o, usageError("--block-size takes a size from 512 to 16M")
	}
	o.BlockSize = int(blockSize)
	if j.flags.IsSet("id") {
		id, err := format.ParseID(j.flags.String("id"))
		if err != nil {
			return o, usageError("--id: " + err.Error())
		}
		o.ID = &id
	}
	if o.Armor {
		if err := j.forbid("--armor", "volume-size", "spread"); err != nil {
			return o, err
		}
	}
	if j.flags.String("protect") == "none" {
		o.Unprotected = true
		return o, j.forbid("--protect none", "parity", "hamming", "sector-size", "span", "volume-size", "spread")
	}
	o.Protection, err = j.protection()
	return o, err
}

func (j *job) protection() (p sector.Protection, err error) {
	switch level := j.flags.String("protect"); level {
	case "", "standard":
		p = sector.Standard()
	case "strong":
		p = sector.Strong()
	case "extreme":
		p = sector.Extreme()
	default:
		return p, usageError(fmt.Sprintf("--protect takes none, standard, strong or extreme, not %q", level))
	}
	if value := j.flags.String("parity"); value != "" {
		if p.ParityPermille, err = units.ParsePermille(value); err != nil {
			return p, usageError(fmt.Sprintf("--parity %q: %v", value, err))
		}
	}
	if j.flags.IsSet("hamming") {
		p.Rows = j.flags.Int("hamming")
	}
	if p.Spread = j.flags.Int("spread"); j.flags.IsSet("spread") && p.Spread < 2 {
		return p, usageError("--spread takes 2 or more volumes")
	}
	size, err := j.size("sector-size")
	if err != nil {
		return p, err
	}
	p.SectorSize = cmp.Or(int(min(size, math.MaxInt32)), p.SectorSize)
	if p.Span, err = j.size("span"); err != nil {
		return p, err
	}
	if p.VolumeSize, err = j.size("volume-size"); err != nil {
		return p, err
	}
	return p, p.Check()
}
