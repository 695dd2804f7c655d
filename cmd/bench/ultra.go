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

// A sample is a tree on which --ultra is measured. Each measurement takes minutes,
// and so runs once.
type sample struct {
	name  string
	fill  step
	bound float64 // on its size, against xz's
}

// samples returns Go's src, and the other trees.
func (b *bench) samples() (src sample, others []sample, err error) {
	root, err := b.goRoot()
	corpus := filepath.Dir(b.paths[bible])
	return sample{"src", b.copyTree("src", filepath.Join(root, "src")), 0.88}, []sample{
		{"canterbury", b.copyTree("canterbury", corpus), 0.81},
		{"mixed", func() error {
			return inOrder(b.copyTree("mixed/net", filepath.Join(root, "src", "net")), b.copyLibraries("mixed/lib"),
				b.copyTree("mixed/api", filepath.Join(root, "api")), b.copyTree("mixed/canterbury", corpus))
		}, 0.95},
		{"tool", b.copyTree("tool", filepath.Join(root, "pkg", "tool")), 1.25},
	}, err
}

const xzPeer, zpaqPeer = "tar | xz -9", "zpaq -m5"

// ultra compares --ultra with xz on Go's src, where its time has a target too.
func (b *bench) ultra() error {
	src, _, err := b.samples()
	if err != nil {
		return err
	} else if err := b.besideXz(src, atMost(1)); err != nil {
		return err
	} else if err := inOrder(b.untimed("hamper pack --ultra -o a.protected src"), b.untimed("hamper verify a.protected")); err != nil {
		return err
	}
	return b.compareSizes("size of src, protected", "a.protected", xzPeer, atMost(1), "a.xz")
}

// smallest compares --ultra with xz on the other trees.
func (b *bench) smallest() error {
	_, others, err := b.samples()
	for _, s := range others {
		if err == nil {
			err = b.besideXz(s, target{})
		}
	}
	return err
}

// zpaq compares --ultra with zpaq on all the trees.
func (b *bench) zpaq() error {
	src, others, err := b.samples()
	for _, s := range append(others, src) {
		if err == nil {
			err = b.besideZpaq(s)
		}
	}
	return err
}

// raceUltra empties the work directory, and returns the costs of packing a sample to
// a.hamp, of unpacking that, and of a peer's job and command line for the same.
func (b *bench) raceUltra(s sample, pack job, unpack string) ([]cost, error) {
	var sum uint64
	if err := inOrder(b.remove("*"), s.fill, b.note(s.name, &sum)); err != nil {
		return nil, err
	}
	return b.race(1,
		contender{work: b.timed("hamper pack --ultra --protect none -o a.hamp " + s.name)},
		b.unpacker("hamper unpack -C out a.hamp", s.name, &sum),
		contender{work: func() (cost, error) { return b.do(pack) }},
		b.unpacker(unpack, s.name, &sum),
	)
}

func (b *bench) besideXz(s sample, speed target) error {
	pack := command("tar --sort=name -cf - " + s.name + " | xz -9")
	pack.Stdout = "a.xz"
	c, err := b.raceUltra(s, pack, "xz -dc a.xz | tar -xf - -C out")
	if err != nil {
		return err
	}
	b.table.addTime("pack "+s.name, c[0], xzPeer, c[2], speed)
	b.table.addTime("unpack "+s.name, c[1], xzPeer+", packing", c[2], speed)
	b.table.addMemory("pack "+s.name, c[0], ultraMemoryLimit)
	b.table.addMemory("unpack "+s.name, c[1], ultraMemoryLimit)
	return b.compareSizes("size of "+s.name, "a.hamp", xzPeer, atMost(s.bound), "a.xz")
}

func (b *bench) besideZpaq(s sample) error {
	c, err := b.raceUltra(s, command("zpaq add a.zpaq "+s.name+" -m5"), "zpaq extract a.zpaq "+s.name+" -to out/"+s.name)
	if err != nil {
		return err
	}
	b.table.addTime("pack "+s.name, c[0], zpaqPeer, c[2], target{})
	b.table.addTime("unpack "+s.name, c[1], zpaqPeer, c[3], target{})
	return b.compareSizes("size of "+s.name, "a.hamp", zpaqPeer, target{}, "a.zpaq")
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
