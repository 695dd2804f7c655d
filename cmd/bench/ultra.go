package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

const ultraMemoryLimit = 1000 // MB

// ultra compares --ultra with xz and zpaq, which takes minutes: so it runs once.
func (b *bench) ultra() error {
	root, err := b.goRoot()
	if err != nil {
		return err
	}
	corpus := filepath.Dir(b.paths[bible])
	for _, input := range []struct {
		name  string
		fill  step
		bound float64
	}{
		{"src", b.copyTree("src", filepath.Join(root, "src")), 0.88},
		{"canterbury", b.copyTree("canterbury", corpus), 0.81},
		{"mixed", func() error {
			return inOrder(b.copyTree("mixed/net", filepath.Join(root, "src", "net")), b.copyLibraries("mixed/lib"),
				b.copyTree("mixed/api", filepath.Join(root, "api")), b.copyTree("mixed/canterbury", corpus))
		}, 0.95},
		{"tool", b.copyTree("tool", filepath.Join(root, "pkg", "tool")), 1.25},
	} {
		if err := input.fill(); err != nil {
			return err
		}
		if err := b.smallest(input.name, input.bound); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) smallest(name string, bound float64) error {
	var sum uint64
	if err := inOrder(b.remove("a.*"), b.note(name, &sum)); err != nil {
		return err
	}
	c, err := b.race(1,
		contender{work: b.timed("hamper pack --ultra --protect none -o a.hamp " + name)},
		b.unpacker("hamper unpack -C out a.hamp", name, &sum),
		contender{
			work: func() (cost, error) {
				j := command("tar --sort=name -cf - " + name + " | xz -9")
				j.Stdout = "a.xz"
				return b.do(j)
			},
			check: []step{b.once(b.unpacker("xz -dc a.xz | tar -xf - -C out", name, &sum))},
		},
		contender{
			work:  b.timed("zpaq add a.zpaq " + name + " -m5"),
			check: []step{b.once(b.unpacker("zpaq extract a.zpaq "+name+" -to out/"+name, name, &sum))},
		},
	)
	if err != nil {
		return err
	}
	const xz, zpaq = "tar | xz -9", "zpaq -m5"
	var speed target
	if name == "src" {
		speed = atMost(1)
	}
	b.table.addTime("pack "+name, c[0], xz, c[2], speed)
	b.table.addTime("unpack "+name, c[1], xz+", packing", c[2], speed)
	b.table.addTime("pack "+name, c[0], zpaq, c[3], target{})
	b.table.addMemory("pack "+name, c[0], ultraMemoryLimit)
	b.table.addMemory("unpack "+name, c[1], ultraMemoryLimit)
	err = errors.Join(
		b.compareSizes("size of "+name, "a.hamp", xz, atMost(bound), "a.xz"),
		b.compareSizes("size of "+name, "a.hamp", zpaq, target{}, "a.zpaq"),
	)
	if err != nil || name != "src" {
		return errors.Join(err, b.remove(name)())
	}
	return errors.Join(
		inOrder(b.untimed("hamper pack --ultra -o a.protected src"), b.untimed("hamper verify a.protected"), b.remove(name)),
		b.compareSizes("size of src, protected", "a.protected", xz, atMost(1), "a.xz"),
	)
}

// copyTree returns the step that copies a directory: with --scale, that share of
// its files, and of each of them if they are few.
func (b *bench) copyTree(name, from string) step {
	return func() error {
		var files []string
		err := filepath.WalkDir(from+string(filepath.Separator), func(path string, d fs.DirEntry, err error) error {
			if err == nil && d.Type().IsRegular() {
				files = append(files, path)
			}
			return err
		})
		return errors.Join(err, b.copyFiles(name, from, files))
	}
}

// copyLibraries returns the step that copies 20 MB of the system's shared libraries.
func (b *bench) copyLibraries(name string) step {
	return func() error {
		var files []string
		var total int64
		for _, pattern := range []string{"/usr/lib/*-linux-*/lib*.so.*", "/usr/lib64/lib*.so.*", "/usr/lib/lib*.so.*"} {
			paths, _ := filepath.Glob(pattern) // the patterns are valid
			for _, path := range paths {
				if info, err := os.Lstat(path); err == nil && info.Mode().IsRegular() && info.Size() < 4e6 && total < 20e6 {
					files, total = append(files, path), total+info.Size()
				}
			}
		}
		if len(files) == 0 {
			return fmt.Errorf("no shared libraries are found on %s", runtime.GOOS)
		}
		return b.copyFiles(name, "/usr", files)
	}
}

func (b *bench) copyFiles(name, root string, files []string) error {
	const few = 1000
	many := len(files) > few
	if many {
		files = files[:b.scaled(int64(len(files)))]
	}
	for _, path := range files {
		data, err := os.ReadFile(path)
		if err != nil {
			return err
		} else if !many && len(data) > 0 {
			data = data[:b.scaled(int64(len(data)))]
		}
		to := filepath.Join(b.path(name), strings.TrimPrefix(path, filepath.Clean(root)))
		if err := errors.Join(os.MkdirAll(filepath.Dir(to), 0o755), os.WriteFile(to, data, 0o644)); err != nil {
			return err
		}
	}
	return nil
}

// dedup measures --dedup on copies, and on 5 GB that has none.
func (b *bench) dedup() error {
	size := b.scaled(100 << 20)
	copies := func() error {
		data, err := os.ReadFile(b.path("in/1"))
		if err != nil {
			return err
		}
		longer := slices.Concat(data[:size/3], []byte("inserted"), data[size/3:])
		return errors.Join(os.WriteFile(b.path("in/2"), data, 0o644), os.WriteFile(b.path("in/3"), longer, 0o644))
	}
	var sum uint64
	err := inOrder(
		func() error { return os.Mkdir(b.path("in"), 0o755) }, b.generate("in/1", size, false), copies, b.note("in", &sum),
		b.once(b.packer("--dedup --protect none", "a.hamp", "in", &sum)),
	)
	if err = errors.Join(err, b.compareSizes("size of three like files", "a.hamp", "one of them", atMost(1.05), "in/1")); err != nil {
		return err
	}
	size = b.scaled(5e9)
	if err := inOrder(b.remove("in"), b.generate("in", size, false)); err != nil {
		return err
	}
	packer := func(flags string) contender {
		return contender{[]step{b.remove("a.hamp")}, b.timed("hamper pack -o a.hamp in " + flags), []step{b.untimed("hamper verify a.hamp")}}
	}
	c, err := b.race(min(b.runs, 3), packer("--dedup"), packer(""))
	if err != nil {
		return err
	}
	const peer = "hamper without --dedup"
	work := fmt.Sprintf("pack %d MB of noise", size/1e6)
	b.table.addTime(work, c[0], peer, c[1], atMost(1.66))
	b.table.add(row{work + ": memory", c[0].String(), peer, c[1].String(), float64(c[0].Peak-c[1].Peak) / 1e6, " MB more", atMost(100)})
	return nil
}
