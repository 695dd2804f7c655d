// Command bench runs hamper and its peers in turn on the same inputs, checks
// every output, and prints Markdown tables of medians, ratios, sizes and peak
// memory beside their targets.
//
//	PAR2=/path/to/par2cmdline-turbo/par2 go run ./cmd/bench --rows tree,random
//
// A missed target is marked in the table. A wrong output, a failed command or
// a missing peer gives exit status 1, and wrong usage 2.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"github.com/klauspost/cpuid/v2"
	"github.com/urfave/cli/v2"
)

// A rowSet is a group of measurements that share their input.
type rowSet struct {
	name, about string
	needs       []string // programs, and "bible.txt"
	run         func(*bench) error
}

var rowSets = []rowSet{
	{"tree", "pack and unpack the Go source tree; its size", []string{"hamper", "go", "tar", "zstd", "par2"}, (*bench).tree},
	{"random", "pack, verify and repair 512 MiB of random data", []string{"hamper", "zstd", "par2"}, (*bench).random},
	{"small", "pack, heal and unpack a 100 KB file", []string{"hamper", "gzip"}, (*bench).small},
	{"huffman", "Huffman coding on one core", []string{bible}, (*bench).huffman},
	{"lzw", "12-bit LZW on one core", []string{bible}, (*bench).lzw},
	{"z", "16-bit .Z on one core", []string{bible, "compress"}, (*bench).dotZ},
	{"seal", "sealing and checking sectors on one core", []string{bible}, (*bench).seal},
	{"encrypt", "pack and unpack the Go source tree with a key", []string{"hamper", "go"}, (*bench).encryption},
	{"ultra", "--ultra beside xz -9 on the Go source tree, once (takes minutes)", []string{"hamper", "go", "tar", "xz"}, (*bench).ultra},
	{"smallest", "--ultra beside xz -9 on three other trees, once (takes minutes)", []string{"hamper", "go", "tar", "xz", bible}, (*bench).smallest},
	{"zpaq", "--ultra beside zpaq -m5 on those four trees, once (takes half an hour)", []string{"hamper", "go", "zpaq", bible}, (*bench).zpaq},
	{"dedup", "--dedup on copies, and its time and memory for 5 GB (needs 11 GB)", []string{"hamper"}, (*bench).dedup},
	{"mount", "diff -r over the mounted, damaged Go source tree (needs FUSE)", []string{"hamper", "go", "diff"}, (*bench).mount},
	{"tiny", "the cost of protection for 50,000 tiny files", []string{"hamper"}, (*bench).tiny},
	{"files", "time and memory for a million files, and a tenth of them (needs 6 GB)", []string{"hamper"}, (*bench).files},
	{"large", "time and memory for 5 GB, and a tenth of it (needs 11 GB)", []string{"hamper"}, (*bench).large},
	{"flips", "heal and give up on bit errors in 200 MB, beside gzip -6", []string{"hamper", "gzip"}, (*bench).flips},
	{"damage", "what hamper and par2 heal at equal overhead", []string{"hamper", "par2"}, (*bench).damage},
	{"hole", "the largest hole that hamper and par2 heal in 4 GiB (needs 14 GB)", []string{"hamper", "par2"}, (*bench).hole},
}

// releasedSets time only commands that the first release has.
var releasedSets = []string{"tree", "random", "small", "files", "large"}

const bible = "bible.txt"

// A bench is one run of the program.
type bench struct {
	ctx     context.Context
	out     io.Writer
	dir     string            // the current row set's work directory
	paths   map[string]string // of what the row sets need
	earlier string            // the path of an earlier hamper that the current row set is run with too, or empty
	runs    int
	scale   float64
	table   table
}

func main() {
	if os.Getenv(launchVariable) != "" {
		os.Exit(launcher())
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := run(ctx, os.Args, os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

var errUsage = errors.New("wrong usage")

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	description := "The row sets are:\n"
	for _, set := range rowSets {
		description += fmt.Sprintf("\n  %-8s %s", set.name, set.about)
	}
	app := &cli.App{
		Name: "bench", Usage: "compare hamper with its peers", Description: description,
		Writer: stdout, ErrWriter: stderr, HideHelpCommand: true, Action: action,
		OnUsageError:   func(_ *cli.Context, err error, _ bool) error { return fmt.Errorf("%w: %w", errUsage, err) },
		ExitErrHandler: func(*cli.Context, error) {},
		Flags: []cli.Flag{
			&cli.StringSliceFlag{Name: "rows", Usage: "run only these row `SETS`, separated by commas"},
			&cli.IntFlag{Name: "runs", Value: 5, Usage: "take the median of `N` runs (a third, but 3 at least, for the larger input of files and large; at most 3 for flips; for damage and hole, the seeds)"},
			&cli.StringFlag{Name: "hamper", Usage: "measure the program at `PATH`", DefaultText: "build it from this module"},
			&cli.StringFlag{Name: "earlier", Usage: "run the row sets " + strings.Join(releasedSets, ", ") + " with the hamper at `PATH` too, in turn"},
			&cli.StringFlag{Name: "par2", EnvVars: []string{"PAR2"}, Value: "par2", Usage: "the par2 `PROGRAM`; the targets are for par2cmdline-turbo"},
			&cli.StringFlag{Name: "dir", Value: "/dev/shm", Usage: "work under `DIR`, which should be a RAM disk"},
			&cli.StringFlag{Name: "data", Value: "../shared/data", EnvVars: []string{"HAMPER_TEST_DATA"}, Usage: "the `DIR` that holds canterbury/bible.txt"},
			&cli.Float64Flag{Name: "scale", Value: 1, Usage: "shrink generated inputs by `FACTOR`, for a quick trial"},
		},
	}
	err := app.RunContext(ctx, args)
	if err == nil {
		return 0
	}
	fmt.Fprintln(stderr, "bench:", err)
	if errors.Is(err, errUsage) {
		return 2
	}
	return 1
}

func action(c *cli.Context) error {
	b := &bench{ctx: c.Context, out: c.App.Writer, paths: map[string]string{}, runs: c.Int("runs"), scale: c.Float64("scale")}
	sets, err := choose(c.StringSlice("rows"))
	switch {
	case err != nil:
		return err
	case c.Args().Present():
		return fmt.Errorf("%w: unexpected operand %q; choose row sets with --rows", errUsage, c.Args().First())
	case b.runs < 1:
		return fmt.Errorf("%w: --runs must be at least 1", errUsage)
	case !(b.scale >= 0.001 && b.scale <= 1):
		return fmt.Errorf("%w: --scale must be from 0.001 to 1", errUsage)
	}
	root, err := os.MkdirTemp(c.String("dir"), "hamper-bench-")
	if err != nil {
		return fmt.Errorf("%w; name a RAM disk with --dir", err)
	}
	defer os.RemoveAll(root)
	if root, err = filepath.Abs(root); err != nil {
		return err
	}
	b.dir = root
	for _, set := range sets {
		for _, name := range set.needs {
			if err := b.find(c, name); err != nil {
				return fmt.Errorf("row set %s: %w", set.name, err)
			}
		}
	}
	b.describe(c.String("dir"))
	for _, set := range sets {
		if b.earlier = ""; c.IsSet("earlier") && slices.Contains(releasedSets, set.name) {
			if b.earlier, err = filepath.Abs(c.String("earlier")); err != nil {
				return err
			}
		}
		if err := b.runSet(set, root); err != nil {
			return fmt.Errorf("row set %s: %w", set.name, cmp.Or(b.ctx.Err(), err))
		}
	}
	if b.table.targets > 0 {
		fmt.Fprintf(b.out, "\n%d of %d targets met.\n", b.table.targets-b.table.missed, b.table.targets)
	}
	return nil
}

func choose(names []string) ([]rowSet, error) {
	if len(names) == 0 {
		return rowSets, nil
	}
	var sets []rowSet
	for _, name := range names {
		i := slices.IndexFunc(rowSets, func(s rowSet) bool { return s.name == name })
		if i < 0 {
			return nil, fmt.Errorf("%w: no row set is called %q; --help lists them", errUsage, name)
		}
		sets = append(sets, rowSets[i])
	}
	return sets, nil
}

// find notes the absolute path of something that a row set needs.
func (b *bench) find(c *cli.Context, name string) (err error) {
	if b.paths[name] != "" {
		return nil
	}
	var path, hint string
	switch {
	case name == bible:
		path, hint = filepath.Join(c.String("data"), "canterbury", bible), "point --data at the Canterbury corpus"
		_, err = os.Stat(path)
	case name == "hamper" && c.String(name) == "":
		path, hint = b.path("hamper.exe"), "run inside the module, or name a program with --hamper"
		build := exec.CommandContext(b.ctx, "go", "build", "-tags", "urfave_cli_no_docs", "-o", path, "github.com/hamper-archive/hamper/cmd/hamper")
		build.Env = append(os.Environ(), "CGO_ENABLED=0") // as the README installs it
		build.Stderr = c.App.ErrWriter
		err = build.Run()
	case name == "hamper" || name == "par2":
		hint = "name the program with --" + name
		path, err = exec.LookPath(c.String(name))
	default:
		hint = "install it, or leave this set out with --rows"
		path, err = exec.LookPath(name)
	}
	if err != nil {
		return fmt.Errorf("%s is missing (%w): %s", name, err, hint)
	}
	b.paths[name], err = filepath.Abs(path)
	return err
}

// describe prints what a reader needs in order to repeat the run.
func (b *bench) describe(dir string) {
	fmt.Fprintf(b.out, "- %s, %d cores, %s/%s, %s\n", cpuid.CPU.BrandName, runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	for _, name := range []string{"tar", "zstd", "xz", "gzip", "compress", "par2"} {
		if path := b.paths[name]; path != "" {
			flag := "--version"
			if name == "compress" {
				flag = "-V"
			}
			text, _ := exec.CommandContext(b.ctx, path, flag).CombinedOutput() // the version is only for show
			line, _, _ := strings.Cut(string(text), "\n")
			fmt.Fprintf(b.out, "- %s: %s\n", name, strings.Trim(line, "* "))
		}
	}
	fmt.Fprintf(b.out, "- medians of %d runs in %s; peak memory is the highest of any run, summed over a pipeline\n", b.runs, dir)
	if b.scale != 1 {
		fmt.Fprintf(b.out, "- generated inputs are scaled by %g, so the targets are only a guide\n", b.scale)
	}
}

// runSet runs a row set in a fresh directory. It prints the rows that were
// measured even if a later one fails.
func (b *bench) runSet(set rowSet, root string) error {
	b.dir = filepath.Join(root, set.name)
	if err := os.Mkdir(b.dir, 0o700); err != nil {
		return err
	}
	fmt.Fprintf(b.out, "\n### %s: %s\n\n", set.name, set.about)
	b.table.rows = [][]string{{"work", "hamper", "peer", "its figure", "result", "target", ""}}
	err := set.run(b)
	b.table.print(b.out)
	return errors.Join(err, os.RemoveAll(b.dir))
}

// path returns the path of a name in the work directory.
func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

// scaled applies --scale to a size or count.
func (b *bench) scaled(n int64) int64 { return max(1, int64(float64(n)*b.scale)) }
