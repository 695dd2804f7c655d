package sector_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack"
)

// window is the look-ahead in these tests. Their archives heal a run of windowBurst bytes.
const window, windowBurst = 64 << 10, 4096

type packedFile struct {
	content, archive []byte
}

// windowArchives are shorter and longer than the window, with one span, several or no protection.
func windowArchives(tb testing.TB) (all []packedFile) {
	for i := range byte(15) {
		content := make([]byte, []int{10, 9000, 40_000, 70_000, 200_000}[i%5])
		_, _ = rand.NewChaCha8([32]byte{i}).Read(content) // It never fails.
		o := pack.Options{ID: &format.ID{i}, BlockSize: 8 << 10, Threads: 1, Unprotected: i/5 == 2}
		if !o.Unprotected {
			o.Protection = sector.Protection{SectorSize: 512, Rows: 64, ParityPermille: 100, Span: int64(i/5) * 16 << 10}
		}
		all = append(all, packedFile{content, packed(tb, content, o)})
	}
	return all
}

func packed(tb testing.TB, content []byte, o pack.Options) []byte {
	var archive bytes.Buffer
	w, err := pack.NewWriter(tb.Context(), &archive, o)
	if err == nil {
		err = errors.Join(w.Add(format.Entry{Name: "f", Size: int64(len(content))}, bytes.NewReader(content)), w.Close())
	}
	if err != nil {
		tb.Fatal(err)
	}
	return archive.Bytes()
}

func armored(archive []byte) []byte {
	var text bytes.Buffer
	w := armor.NewWriter(&text)
	_, _ = w.Write(archive) // A Buffer never fails.
	_ = w.Close()
	return text.Bytes()
}

// windowInput puts archives in a row, and harms some. It tells their contents, what it has done, and
// whether a pipe must read that as a file does.
func windowInput(r *rand.Rand, archives []packedFile) (input, contents []byte, story string, mild bool) {
	mild = true
	last, lastFate := -1, 0
	for range 1 + r.IntN(4) {
		i, j, fate := r.IntN(len(archives)), r.IntN(len(archives)), r.IntN(14)
		if last >= 0 && r.IntN(8) == 0 {
			i = last
		}
		a, other := slices.Clone(archives[i].archive), archives[j].archive
		n := min(r.IntN(windowBurst), len(a))
		at := r.IntN(len(a) - n + 1)
		switch fate {
		case 0:
			clear(a[at:][:n])
		case 1:
			a = slices.Delete(a, at, at+n)
		case 2:
			a = slices.Insert(a, at, make([]byte, n)...)
		case 3:
			a = a[n:]
		case 4:
			a = a[:len(a)-n]
		case 5: // restarted
			a = append(a[:at+n], archives[i].archive[at:]...)
		case 6: // restarted from further back
			n, mild = r.IntN(at+1), false
			a = append(a[:at], archives[i].archive[at-n:]...)
		case 7: // written over
			at, mild = at*r.IntN(2), false
			a = slices.Concat(a[:at], other, a[min(at+len(other), len(a)):])
		case 8:
			a, mild = a[:at], false
		case 9:
			a, mild = append(a, make([]byte, 40*n)...), false
		}
		asText := r.IntN(6) == 0
		if mild = mild && (i != last || min(fate, lastFate) > 9); asText {
			a = armored(a)
		}
		story += fmt.Sprintf("archive %d from %d: fate %d at %d, of %d bytes or archive %d, text: %t\n", i, len(input), fate, at, n, j, asText)
		input, contents, last, lastFate = append(input, a...), append(contents, archives[i].content...), i, fate
	}
	return input, contents, story, mild
}

// sameTwice reports whether an error lists one id twice, as the doubt between an archive and its repeat does. A pipe
// has forgotten an archive that others have followed, and so cannot share that.
func sameTwice(err error) bool {
	e, ok := errors.AsType[*unpack.AmbiguousError](err)
	if !ok {
		return false
	}
	ids := map[format.ID]bool{}
	for _, c := range e.Candidates {
		ids[c.ID] = true
	}
	return len(ids) < len(e.Candidates)
}

// FuzzWindow holds a pipe that is longer than its look-ahead to what a file gives. It
// may fail where the file succeeds only after damage that is as long as the look-ahead.
func FuzzWindow(f *testing.F) {
	for seed := range uint64(150) {
		f.Add(seed)
	}
	sector.SetLookAhead(f, window)
	archives := windowArchives(f)
	f.Fuzz(func(t *testing.T, seed uint64) {
		input, contents, story, mild := windowInput(rand.New(rand.NewPCG(seed, 0)), archives)
		cat := func(src *unpack.Source) ([]byte, error) {
			defer src.Close()
			var out bytes.Buffer
			_, err := unpack.Cat(t.Context(), src, &out, unpack.CatOptions{})
			return out.Bytes(), err
		}
		file, fileErr := cat(unpack.NewSource(bytes.NewReader(input), int64(len(input))))
		pipe, pipeErr := cat(unpack.NewPipeSource(struct{ io.Reader }{bytes.NewReader(input)}))
		if pipeErr == nil && fileErr != nil && (!sameTwice(fileErr) || !bytes.Equal(pipe, contents)) || fileErr == nil && (pipeErr == nil && !bytes.Equal(file, pipe) || pipeErr != nil && mild) {
			t.Errorf("seed %d\n%sfile: %d bytes, %v\npipe: %d bytes, %v", seed, story, len(file), fileErr, len(pipe), pipeErr)
		}
	})
}

// A pipe may give up on text that is longer than the window, but must not pass over what follows it.
func TestStaleSectorInText(t *testing.T) {
	sector.SetLookAhead(t, window)
	archives := windowArchives(t)
	stale, next := archives[8].archive, archives[1]
	for i, first := range archives[1:5] {
		want := slices.Concat(first.content, next.content)
		for percent := 3; percent < 97; percent += 13 {
			input := armored(first.archive)
			copy(input[len(input)*percent/100:], stale[percent/10*512:][:512])
			input = append(input, armored(next.archive)...)
			for piped, src := range map[bool]*unpack.Source{
				false: unpack.NewSource(bytes.NewReader(input), int64(len(input))),
				true:  unpack.NewPipeSource(struct{ io.Reader }{bytes.NewReader(input)}),
			} {
				var out bytes.Buffer
				_, err := unpack.Cat(t.Context(), src, &out, unpack.CatOptions{})
				if err == nil && !bytes.Equal(out.Bytes(), want) || err != nil && (!piped || len(armored(first.archive)) < window) {
					t.Errorf("archive %d at %d%%, piped: %t: %d bytes for %d, %v", i+1, percent, piped, out.Len(), len(want), err)
				}
				src.Close()
			}
		}
	}
}

// An archive of another id parts two texts with the chosen one, or has overwritten a piece of one.
// Each of the three may be longer than the window.
func TestChosenText(t *testing.T) {
	sector.SetLookAhead(t, window)
	archives := windowArchives(t)
	for i, chosen := range archives[:5] {
		text := armored(chosen.archive)
		check := func(name string, input, want []byte) {
			for how, src := range map[string]*unpack.Source{
				"file": unpack.NewSource(bytes.NewReader(input), int64(len(input))),
				"pipe": unpack.NewPipeSource(struct{ io.Reader }{bytes.NewReader(input)}),
			} {
				var out bytes.Buffer
				src.Choose(format.ID{byte(i)})
				if _, err := unpack.Cat(t.Context(), src, &out, unpack.CatOptions{}); err != nil || !bytes.Equal(out.Bytes(), want) {
					t.Errorf("archive %d %s, as a %s: %d bytes for %d, %v", i, name, how, out.Len(), len(want), err)
				}
				src.Close()
			}
		}
		for j := 5; j < len(archives); j += 3 {
			other := archives[j].archive
			check(fmt.Sprint("around ", j), slices.Concat(text, other, text, other), slices.Concat(chosen.content, chosen.content))
			check(fmt.Sprint("between ", j), slices.Concat(other, text, other), chosen.content)
		}
		host := packed(t, text, pack.Options{ID: &format.ID{99}, Unprotected: true, Codec: codecs.Options{Codec: "store"}})
		check("before its stored copy", slices.Concat(text, armored(archives[9].archive), host), chosen.content)
		check("cut, before its stored copy", slices.Concat(text[:len(text)-40], host), chosen.content)
		check("before its stored copy and half a text", slices.Concat(text, host, armored(archives[5].archive)[100:]), chosen.content)
		copy(text[len(text)/4:], archives[10].archive)
		check("under another", text, chosen.content)
		check("cut, under another", text[:len(text)-40], chosen.content)
	}
}
