package main

import (
	"cmp"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/escape"
	"github.com/hamper-archive/hamper/cmd/hamper/internal/report"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/unpack"
)

func unpackCommand() *cli.Command {
	return &cli.Command{
		Name:      "unpack",
		Usage:     "unpack an archive, or some of its members, healing on the way",
		ArgsUsage: "ARCHIVE [MEMBER...]",
		Description: `A MEMBER is a name or a glob; a directory brings all that is below it. The
archive is never changed, and nothing is written outside the destination.

Examples:
  hamper unpack -C out home.hamp
  hamper unpack home.hamp 'photos/2024*' --strip-components 1
  hamper unpack --to-tar - home.hamp | tar -tv`,
		Flags: []cli.Flag{
			text("directory", "unpack into `DIR`, which is made if need be", "C"),
			forceFlag(), verboseFlag(), quietFlag(), threadsFlag(), excludeFlag(),
			number("strip-components", "take the first `N` elements off each name"),
			text("to-tar", "write a tar archive to `FILE` instead of files"),
			toggle("keep-broken", "keep what is left of a lost file as NAME.broken, with zeros in its holes, and list those; nameless-*.broken if its name is lost"),
			maxSizeFlag(), mapfileFlag(), archiveFlag(), retriesFlag(),
			toggle("setuid", "restore setuid and setgid bits"),
			toggle("devices", "create device nodes"),
			toggle("no-same-owner", "as root, do not restore owners"),
			toggle("owner-names", "as root, restore owners by name, and by number only where the name is unknown"),
		},
		Action: action(1, many, (*job).unpack),
	}
}

func (j *job) unpack(operands []string) error {
	limit, err := j.size("max-size")
	if err != nil {
		return err
	}
	o := j.extractOptions(limit)
	if o.Members, o.StripComponents = operands[1:], j.flags.Int("strip-components"); o.StripComponents < 0 {
		return usageError("--strip-components cannot be negative")
	}
	if o.OwnerNames = j.flags.Bool("owner-names"); o.OwnerNames {
		if err := j.forbid("--owner-names", "no-same-owner"); err != nil {
			return err
		}
	}
	if name := unpackedName(operands[0], ""); name != "" {
		o.StreamName = filepath.Base(name)
	}
	if j.verbose {
		o.Visit = func(e format.Entry) { j.trace(report.EntryName(&e)) }
	}
	if !j.flags.IsSet("to-tar") {
		return j.withArchive(operands[0], func(a *archive) error {
			o.StreamAttrs = output{}.within(a.firstFile()).attrs
			return j.extract(a, cmp.Or(j.flags.String("directory"), "."), o)
		})
	}
	if err := j.forbid("--to-tar", "directory", "keep-broken", "no-same-owner", "owner-names"); err != nil {
		return err
	}
	return j.withArchive(operands[0], func(a *archive) error { return j.toTar(a, j.flags.String("to-tar"), o) })
}

func (j *job) extractOptions(limit int64) unpack.ExtractOptions {
	return unpack.ExtractOptions{
		Selection: unpack.Selection{Exclude: j.values("exclude")},
		Overwrite: j.force, KeepBroken: j.flags.Bool("keep-broken"), MaxSize: limit, Threads: j.threads,
		SetID: j.flags.Bool("setuid"), Devices: j.flags.Bool("devices"), NoOwner: j.flags.Bool("no-same-owner"),
		Warn: j.unpackWarning,
	}
}

func (j *job) unpackWarning(w unpack.Warning) {
	text := describe(w.Name, w.Err)
	if errors.Is(w.Err, unpack.ErrPrivileged) && w.Skipped {
		text += "; hamper unpack --devices creates it"
	} else if errors.Is(w.Err, unpack.ErrPrivileged) {
		text += "; hamper unpack --setuid restores them"
	}
	if !errors.Is(w.Err, unpack.ErrFileSystem) {
		j.notices++ // What no file here can have is no reason for --rm to keep the archive.
	} else if w.Skipped { // The advice for its cause would not help.
		text = escape.Name(w.Name) + ": " + w.Err.Error() + "; unpack it on another file system"
	}
	if w.Skipped || errors.Is(w.Err, unpack.ErrUnnamed) || !j.quiet {
		j.say(text)
	}
}

func (j *job) extract(a *archive, dir string, o unpack.ExtractOptions) error {
	a.inPart = selectsSome(o.Selection)
	return j.guard(func() error {
		return j.read(a, func(src *unpack.Source) error {
			_, err := unpack.Extract(j.ctx, src, dir, o)
			return err
		})
	})
}

// toTar keeps a tar archive that lacks some members, as extract keeps the
// other files.
func (j *job) toTar(a *archive, name string, o unpack.ExtractOptions) error {
	if err := distinctFromArchives(name, a.operand); err != nil {
		return err
	}
	j.stderr.Allow(name != "-" || !isShared(os.Stdout))
	a.inPart = selectsSome(o.Selection)
	var partial error
	err := j.write(output{name: name, binary: true}.within(a.firstFile()), func(w io.Writer) error {
		return j.read(a, func(src *unpack.Source) error {
			stats, err := unpack.ToTar(j.ctx, src, w, unpack.TarOptions{
				Selection: o.Selection, StripComponents: o.StripComponents, StreamName: o.StreamName,
				MaxSize: o.MaxSize, Threads: o.Threads, Visit: o.Visit, Warn: o.Warn,
			})
			if stats.Entries > 0 && onlyLacks(err) {
				partial, err = err, nil
			}
			return err
		})
	})
	return cmp.Or(err, partial)
}

// onlyLacks reports whether err says no more than that members are missing.
func onlyLacks(err error) bool {
	return !slices.ContainsFunc(parts(err), func(part error) bool {
		_, undecoded := errors.AsType[*unpack.BlockError](part)
		return !undecoded && !errors.Is(part, unpack.ErrLost) && !errors.Is(part, unpack.ErrIncomplete) && !errors.Is(part, unpack.ErrNoMatch)
	})
}

// firstFile returns the archive's file, or the first of its volumes.
func (a *archive) firstFile() string {
	if a.in == nil {
		if paths := volumesOf(a.operand); len(paths) > 0 {
			return paths[0]
		}
	}
	return a.operand
}
