package spec

import (
	"bytes"
	"compress/gzip"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var (
	generate = flag.Bool("generate", false, "create the vectors that the manifest lacks")
	adopt    = flag.String("adopt", "", "list the valid archives of this `folder` that its manifest lacks")
)

const suffix = ".hamp"

// A recipe makes a vector. Its name starts with valid/, damaged/ or invalid/.
type recipe struct {
	name, result string
	make         func() [][]byte // the input, or its volumes; nil is a missing one
	keys         keys
}

type cookbook []recipe

func (c *cookbook) add(name, result string, make func() []byte) {
	*c = append(*c, recipe{name: name, result: result, make: func() [][]byte { return [][]byte{make()} }})
}

// addCrafted files an archive under valid/ or invalid/, by its result.
func (c *cookbook) addCrafted(name, result string, make func() draft) {
	folder := "invalid/"
	if result == success {
		folder = "valid/"
	}
	c.add(folder+name, result, func() []byte { return make().bytes() })
}

// TestGenerate checks that every recipe has its vector, and with -generate
// makes those that are missing. It never changes one that exists.
func TestGenerate(t *testing.T) {
	var c cookbook
	c.packed()
	c.sectors()
	c.sequences()
	c.armor()
	c.meant()
	c.blocks()
	c.records()
	c.pieces()
	c.limits()
	c.codecs()
	c.mixing()
	c.deduplication()
	c.encryption()
	have := readManifest(t, "vectors")
	for _, r := range c {
		if slices.ContainsFunc(have, func(v vector) bool { return v.Name == r.name }) {
			continue
		}
		if !*generate {
			t.Errorf("%s is missing: run go test -run Generate -generate", r.name)
			continue
		}
		v := vector{Name: r.name, Result: r.result, Damaged: strings.HasPrefix(r.name, "damaged/"), keys: r.keys}
		files := r.make()
		if err := v.observe(slices.DeleteFunc(slices.Clone(files), func(b []byte) bool { return b == nil })); err != nil {
			t.Error(err)
			continue
		}
		for i, b := range files {
			name := r.name + suffix
			if len(files) > 1 {
				name += fmt.Sprintf(".%03d", i+1)
			}
			if b != nil {
				v.Files = append(v.Files, create(name, b))
			}
		}
		appendToManifest("vectors", v)
	}
}

// observe records what the reference decoder makes of the input. TestVectors
// then holds the product to the same.
func (v *vector) observe(files [][]byte) (err error) {
	if v.Entries, err = v.readWithReference(files...); classOf(err) != v.Result {
		return fmt.Errorf("%s: %s (%w), want %s", v.Name, classOf(err), err, v.Result)
	}
	if err != nil {
		_, v.Reason, _ = strings.Cut(strings.TrimPrefix(err.Error(), "reference: "), ": ")
	}
	return nil
}

// create writes a new file, gzipped if it is large, and returns its name.
func create(name string, b []byte) string {
	if len(b) > 64<<10 {
		var small bytes.Buffer
		w := must(gzip.NewWriterLevel(&small, gzip.BestCompression))
		must(w.Write(b))
		check(w.Close())
		name, b = name+".gz", small.Bytes()
	}
	path := filepath.Join("vectors", filepath.FromSlash(name))
	check(os.MkdirAll(filepath.Dir(path), 0o777))
	f := must(os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666))
	_, err := f.Write(b)
	check(errors.Join(err, f.Close()))
	return name
}

func TestAdopt(t *testing.T) {
	if *adopt == "" {
		t.Skip("needs -adopt")
	}
	for names := unlisted(*adopt, readManifest(t, *adopt)); len(names) > 0; {
		v := vector{Result: success}
		v.Name, _, _ = strings.Cut(names[0], suffix)
		for ; len(names) > 0 && strings.HasPrefix(names[0], v.Name+suffix); names = names[1:] {
			v.Files = append(v.Files, names[0])
		}
		if strings.HasPrefix(v.Name, "encrypted") {
			v.keys = keys{Identities: []string{ownKey, hybridKey}, Passphrase: passphrase}
		}
		if err := v.observe(v.load(*adopt)); err != nil {
			t.Fatal(err)
		}
		appendToManifest(*adopt, v)
	}
}
