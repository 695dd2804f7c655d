// Command release builds what hamper is installed from: an archive for each
// system, a Debian package for each Linux, and their checksums.
//
//	go run ./cmd/release -o DIR [-targets linux/amd64,windows/arm64]
//
// It runs in a git clone. One commit and one version of Go give the same bytes,
// wherever and whenever they are built.
package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

func main() {
	out := flag.String("o", "", "write to `DIR`")
	names := flag.String("targets", strings.Join(allTargets, ","), "build only the systems in `LIST`")
	flag.Parse()
	if *out == "" || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*out, *names); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func run(out, names string) error {
	targets, err := parseTargets(names)
	if err != nil {
		return err
	}
	src, err := describeSource(".")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	work, err := os.MkdirTemp("", "hamper-release-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	b := builder{source: src, work: work}
	packages, err := b.packages(targets)
	if err != nil {
		return err
	}
	packages["SHA256SUMS"] = checksums(packages)
	for _, name := range slices.Sorted(maps.Keys(packages)) {
		path := filepath.Join(out, name)
		if err := os.WriteFile(path, packages[name], 0o666); err != nil {
			return err
		}
		fmt.Println(path)
	}
	return nil
}

// packages returns the archives and Debian packages of the targets, by name.
func (b *builder) packages(targets []target) (map[string][]byte, error) {
	manual, err := b.manual()
	if err != nil {
		return nil, err
	}
	packages := map[string][]byte{}
	for _, t := range targets {
		path, err := b.compile(t)
		if err != nil {
			return nil, err
		}
		program, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		licenses, err := b.licenses(t)
		if err != nil {
			return nil, err
		}
		files := append([]file{
			{t.program(), "usr/bin/hamper", 0o755, program},
			{"THIRD-PARTY.txt", debianDocs + "THIRD-PARTY.txt", 0o644, licenses},
		}, manual...)

		name, suffix, write := fmt.Sprintf("hamper_%s_%s_%s", b.version, t.os, t.arch), ".tar.gz", tarball
		if t.os == "windows" {
			suffix, write = ".zip", zipFile
		}
		if packages[name+suffix], err = write(name, files, b.time); err != nil {
			return nil, err
		}
		if t.os == "linux" {
			if packages[fmt.Sprintf("hamper_%s_%s.deb", b.version, t.arch)], err = b.deb(t, files); err != nil {
				return nil, err
			}
		}
	}
	return packages, nil
}

// A file is a part of a release.
type file struct {
	name      string // in an archive, below its one directory
	installed string // by the Debian package, below the root
	mode      fs.FileMode
	data      []byte
}

// checksums lists files as sha256sum does.
func checksums(files map[string][]byte) (list []byte) {
	for _, name := range slices.Sorted(maps.Keys(files)) {
		list = fmt.Appendf(list, "%x  %s\n", sha256.Sum256(files[name]), name)
	}
	return list
}

// output runs a program in dir, with env added to the environment.
func output(dir string, env []string, program string, args ...string) (string, error) {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s %s: %w\n%s", program, strings.Join(args, " "), err, bytes.TrimSpace(exit.Stderr))
	}
	return string(out), err
}
