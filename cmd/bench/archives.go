package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
)

// The limits on peak memory, in MB.
const (
	memoryLimit        = 256
	healingMemoryLimit = 512
	filesMemoryLimit   = 512
)

var zstd = fmt.Sprintf("zstd -3 -T%d", runtime.NumCPU())

// packer returns the contender that packs name into archive, and checks the
// archive by unpacking it.
func (b *bench) packer(flags, archive, name string, sum *uint64) contender {
	return contender{
		[]step{b.remove(archive)},
		b.timed(fmt.Sprintf("hamper pack %s -o %s %s", flags, archive, name)),
		[]step{b.once(b.unpacker("hamper unpack -C out "+archive, name, sum))},
	}
}

// protector returns the contender in which par2 protects a file.
func (b *bench) protector(name string) contender {
	return contender{
		[]step{b.remove("*.par2")},
		b.timed("par2 create -qq -r10 a.par2 " + name),
		[]step{b.untimed("par2 verify -qq a.par2")},
	}
}

// repairer returns the contender in which a command line repairs a burst in a
// file, whose digest is sum, in place.
func (b *bench) repairer(line, name string, share float64, sum *uint64) contender {
	// par2 keeps the damaged file under a numbered name.
	return contender{[]step{b.burst(name, 0.4, share)}, b.timed(line), []step{b.same(name, sum), b.remove(name + ".1")}}
}

// compareSizes adds the ratio of the sizes of two sets of files.
func (b *bench) compareSizes(work, ours, peer string, bound target, theirs ...string) error {
	x, errOurs := b.size(ours)
	y, errTheirs := b.size(theirs...)
	if err := errors.Join(errOurs, errTheirs); err != nil {
		return err
	}
	b.table.addSize(work, x, peer, y, bound)
	return nil
}

func (b *bench) goRoot() (string, error) {
	root, err := exec.CommandContext(b.ctx, b.paths["go"], "env", "GOROOT").Output()
	if err != nil {
		return "", fmt.Errorf("go env GOROOT: %w", err)
	}
	return strings.TrimSpace(string(root)), nil
}

func (b *bench) copyGoTree() error {
	root, err := b.goRoot()
	if err != nil {
		return err
	}
	return os.CopyFS(b.path("src"), os.DirFS(filepath.Join(root, "src")))
}

func (b *bench) tree() error {
	var sum uint64
	if err := inOrder(b.copyGoTree, b.note("src", &sum)); err != nil {
		return err
	}
	// The two unpackers are the checks of the packers that precede them.
	c, err := b.race(b.runs,
		contender{before: []step{b.remove("a.hamp")}, work: b.timed("hamper pack -o a.hamp src")},
		contender{before: []step{b.remove("a.zst")}, work: b.timed("tar -cf - src | " + zstd + " -q -o a.zst")},
		b.protector("a.zst"),
		b.unpacker("hamper unpack -C out a.hamp", "src", &sum),
		b.unpacker("zstd -dc a.zst | tar -xf - -C out", "src", &sum),
	)
	if err != nil {
		return err
	}
	pack, tar, par2, unpack, untar := c[0], c[1], c[2], c[3], c[4]
	b.table.addTime("pack", pack, "tar | "+zstd+", then par2 -r10", tar.then(par2), atMost(0.7))
	b.table.addTime("pack", pack, "tar | "+zstd, tar, atMost(1))
	b.table.addTime("unpack", unpack, "zstd -d | tar -x", untar, atMost(0.8))
	b.table.addMemory("pack", pack, memoryLimit)
	b.table.addMemory("unpack", unpack, memoryLimit)
	if err := b.once(b.packer("--protect none", "none.hamp", "src", &sum))(); err != nil {
		return err
	}
	return errors.Join(
		b.compareSizes("size with --protect none", "none.hamp", "tar | "+zstd, atMost(1.01), "a.zst"),
		b.compareSizes("size", "a.hamp", "--protect none", atMost(1.14), "none.hamp"),
		b.compareSizes("size", "a.hamp", "tar | "+zstd+", then par2 -r10", target{}, "a.zst", "*.par2"),
	)
}

func (b *bench) random() error {
	var sum, hampSum, zstSum uint64
	if err := inOrder(b.generate("data", b.scaled(512<<20), false), b.note("data", &sum)); err != nil {
		return err
	}
	c, err := b.race(b.runs,
		b.packer("", "a.hamp", "data", &sum),
		contender{
			[]step{b.remove("a.zst")},
			b.timed(zstd + " -q -o a.zst data"),
			[]step{b.once(b.unpacker("zstd -dq -o out/data a.zst", "data", &sum))},
		},
		b.protector("a.zst"),
	)
	if err != nil {
		return err
	}
	pack := c[0]
	b.table.addTime("pack", pack, zstd+", then par2 -r10", c[1].then(c[2]), atMost(0.4))
	if err := inOrder(b.remove("data"), b.note("a.hamp", &hampSum), b.note("a.zst", &zstSum)); err != nil {
		return err
	}
	c, err = b.race(b.runs,
		contender{work: b.timed("hamper verify a.hamp")},
		contender{work: b.timed("par2 verify -qq a.par2")},
		b.repairer("hamper repair a.hamp", "a.hamp", 0.05, &hampSum),
		b.repairer("par2 repair -qq a.par2", "a.zst", 0.05, &zstSum),
	)
	if err != nil {
		return err
	}
	b.table.addTime("verify", c[0], "par2", c[1], atMost(0.5))
	b.table.addTime("repair a 5% burst", c[2], "par2", c[3], atMost(0.33))
	b.table.addMemory("pack", pack, memoryLimit)
	b.table.addMemory("verify", c[0], memoryLimit)
	b.table.addMemory("repair", c[2], healingMemoryLimit)
	return b.compareSizes("size", "a.hamp", zstd+", then par2 -r10", target{}, "a.zst", "*.par2")
}

func (b *bench) small() error {
	var sum uint64
	if err := errors.Join(os.WriteFile(b.path("text"), prose(100_000), 0o644), b.note("text", &sum)()); err != nil {
		return err
	}
	loseSector := func() error { return b.harm("text.hamp", 1, "burst=8192:4096") }
	restored := []step{b.same("text", &sum), b.remove("text.*")}
	// Each packer is checked by the unpacker that follows it.
	c, err := b.race(5*b.runs,
		contender{work: b.timed("hamper text")},
		contender{[]step{b.remove("text"), loseSector}, b.timed("hamper -d text.hamp"), restored},
		contender{work: b.timed("gzip -k text")},
		contender{[]step{b.remove("text")}, b.timed("gzip -dk text.gz"), restored},
	)
	if err != nil {
		return err
	}
	for i, work := range []string{"pack", "heal a lost sector and unpack"} {
		ours, theirs := c[i], c[2+i]
		theirs.Peak = 0 // gzip's is below the launcher's own, which hides it
		b.table.add(row{work, ours.String(), "gzip", theirs.String(), (ours.Time - theirs.Time).Seconds() * 1e3, " ms more", atMost(15)})
	}
	return nil
}

func (b *bench) tiny() error {
	var sum uint64
	if err := inOrder(
		b.generateFiles("tree", b.scaled(50_000)), b.note("tree", &sum),
		b.once(b.packer("", "a.hamp", "tree", &sum)),
		b.once(b.packer("--protect none", "none.hamp", "tree", &sum)),
	); err != nil {
		return err
	}
	return b.compareSizes("size", "a.hamp", "--protect none", atMost(1.14), "none.hamp")
}

func (b *bench) files() error {
	return b.tenfold(b.scaled(100_000), "files", filesMemoryLimit, false, func(n int64) step { return b.generateFiles("in", n) })
}

func (b *bench) large() error {
	return b.tenfold(b.scaled(500), "MB", healingMemoryLimit, true, func(n int64) step { return b.generate("in", n*1e6, true) })
}

// tenfold compares the work on an input of n units with that on ten times as
// many. The step that generate returns writes the input as "in".
func (b *bench) tenfold(n int64, unit string, limit float64, repair bool, generate func(n int64) step) error {
	var costs [2][]cost
	for i, size := range []int64{n, 10 * n} {
		var sum, archiveSum uint64
		runs := max(b.runs/(1+2*i), min(b.runs, 3))
		if err := inOrder(b.remove("a.hamp"), generate(size), b.note("in", &sum)); err != nil {
			return err
		}
		// There may be no room to unpack beside the input, so every archive
		// is verified, and the last is unpacked once the input is gone.
		c, err := b.race(runs, contender{
			[]step{b.remove("a.hamp")}, b.timed("hamper pack -o a.hamp in"), []step{b.untimed("hamper verify a.hamp")},
		})
		if err != nil {
			return err
		}
		if err := inOrder(b.remove("in"), b.note("a.hamp", &archiveSum)); err != nil {
			return err
		}
		readers := []contender{b.unpacker("hamper unpack -C out a.hamp", "in", &sum)}
		if repair {
			readers = append(readers, b.repairer("hamper repair a.hamp", "a.hamp", 0.01, &archiveSum))
		}
		// Each runs by itself, so that it writes to memory that its last run has just freed.
		// A virtual machine gives up memory that lies idle, and getting it back takes
		// longer than unpacking does.
		for _, reader := range readers {
			more, err := b.race(runs, reader)
			if err != nil {
				return err
			}
			c = append(c, more...)
		}
		costs[i] = c
	}
	for i, ours := range costs[1] {
		work := fmt.Sprintf("%s %d %s", []string{"pack", "unpack", "repair a 1% burst in"}[i], 10*n, unit)
		b.table.addTime(work, ours, fmt.Sprintf("hamper on %d %s", n, unit), costs[0][i], atMost(11))
		b.table.addMemory(work, ours, []float64{limit, limit, healingMemoryLimit}[i])
	}
	return nil
}
