package unpack

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"testing"

	"filippo.io/age"

	"github.com/hamper-archive/hamper/codecs"
	"github.com/hamper-archive/hamper/codecs/registry"
	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/sector"
	"github.com/hamper-archive/hamper/pack"
	"github.com/hamper-archive/hamper/unpack/internal/craft"
)

// encrypt packs files, in the order of their names, for a new identity.
func encrypt(t *testing.T, o pack.Options, files map[string]string) ([]byte, *Keys) {
	t.Helper()
	identity, err := age.GenerateX25519Identity()
	expectError(t, err, nil)
	if o.Recipients == nil {
		o.Recipients = []age.Recipient{identity.Recipient()}
	}
	var archive bytes.Buffer
	w, err := pack.NewWriter(t.Context(), &archive, o)
	expectError(t, err, nil)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		expectError(t, w.Add(format.Entry{Name: name, Mode: 0o644, Size: int64(len(files[name]))}, bytes.NewBufferString(files[name])), nil)
	}
	expectError(t, w.Close(), nil)
	return archive.Bytes(), &Keys{Identities: []age.Identity{identity}}
}

func unlocked(src *Source, k *Keys) *Source {
	src.UseKeys(k)
	return src
}

func noiseFiles(count, size int) map[string]string {
	files := map[string]string{}
	for i := range count {
		files[fmt.Sprintf("f%03d", i)] = string(craft.Noise(uint64(i), size))
	}
	return files
}

func TestEncryptedWithEveryCodec(t *testing.T) {
	files := map[string]string{"text": string(bytes.Repeat([]byte("a hamper is a basket with a lid. "), 300)), "empty": ""}
	for _, c := range registry.All() {
		archive, keys := encrypt(t, pack.Options{Codec: codecs.Options{Codec: c.Name()}, Unprotected: true}, files)
		got, err := extracted(t, unlocked(asPipe(archive), keys), ExtractOptions{})
		expectError(t, err, nil)
		sameFiles(t, got, files)
	}
}

func TestEncryptedLargestBlocks(t *testing.T) {
	files := noiseFiles(1, 2*format.MaxBlockSize+1)
	archive, keys := encrypt(t, pack.Options{BlockSize: format.MaxBlockSize, Unprotected: true}, files)
	for _, members := range [][]string{nil, {"f000"}} {
		var out bytes.Buffer
		_, err := Cat(t.Context(), unlocked(asFile(archive), keys), &out, CatOptions{Selection: Selection{Members: members}})
		if err != nil || out.String() != files["f000"] {
			t.Errorf("%d bytes, error %v", out.Len(), err)
		}
	}
}

func TestEncryptedReadsOnlyWhatIsNeeded(t *testing.T) {
	files := noiseFiles(200, 100_000)
	for _, unprotected := range []bool{false, true} {
		archive, keys := encrypt(t, pack.Options{BlockSize: 256 << 10, Unprotected: unprotected}, files)
		metered := &meteredReader{data: archive}
		src := unlocked(NewSource(metered, int64(len(archive))), keys)
		defer src.Close()
		tree, err := OpenFS(t.Context(), src)
		expectError(t, err, nil)
		got, err := fs.ReadFile(tree, "f123")
		if read := metered.read.Load(); err != nil || string(got) != files["f123"] || read > int64(len(archive)/10) {
			t.Errorf("unprotected %t: read %d of %d bytes, error %v", unprotected, read, len(archive), err)
		}
	}
}

func TestEncryptedSalvage(t *testing.T) {
	files := noiseFiles(100, 20_000)
	for _, unprotected := range []bool{false, true} {
		archive, keys := encrypt(t, pack.Options{BlockSize: 64 << 10, Unprotected: unprotected}, files)
		quarter := len(archive) / 4
		for name, c := range map[string]struct {
			remains []byte
			least   int
		}{
			"first quarter zeroed": {slices.Concat(make([]byte, quarter), archive[quarter:]), 65},
			"first quarter cut":    {archive[quarter:], 65},
			"last quarter cut":     {archive[:3*quarter], 70},
			"both zeroed":          {slices.Concat(make([]byte, quarter), archive[quarter:3*quarter], make([]byte, quarter)), 40},
		} {
			t.Run(fmt.Sprint(name, ", unprotected ", unprotected), func(t *testing.T) {
				bothWays(t, func(t *testing.T, open opener) {
					got, err := extracted(t, unlocked(open(c.remains), keys), ExtractOptions{})
					expectError(t, err, ErrLost)
					for name, content := range got {
						if content != files[name] {
							t.Errorf("%s is wrong", name)
						}
					}
					if len(got) < c.least {
						t.Errorf("only %d files were saved", len(got))
					}
					_, err = extracted(t, open(c.remains), ExtractOptions{})
					if !errors.Is(err, format.ErrNoKey) || errors.Is(err, ErrLost) {
						t.Errorf("without a key: %v", err)
					}
				})
			})
		}
	}
}

func TestAHoleCostsOnlyTheSegmentsThatItTouches(t *testing.T) {
	const segment = format.SegmentSize
	files := noiseFiles(1, 6*segment)
	archive, keys := encrypt(t, pack.Options{Unprotected: true}, files)
	at := int64(0)
	for h := (format.Header{}); ; at += h.Size() {
		var err error
		h, err = format.ParseHeader(archive[at:])
		if expectError(t, err, nil); h.Kind == format.KindData {
			break
		}
	}
	clear(archive[at+2*segment+segment/2:][:100])
	want := []byte(files["f000"])
	clear(want[2*segment : 3*segment])
	bothWays(t, func(t *testing.T, open opener) {
		got, err := extracted(t, unlocked(open(archive), keys), ExtractOptions{KeepBroken: true})
		expectError(t, err, ErrLost)
		sameFiles(t, got, map[string]string{"f000.broken": string(want)})
	})
}

func TestEncryptionIsNotSilentlyLeftOut(t *testing.T) {
	_, err := pack.NewWriter(t.Context(), io.Discard, pack.Options{Protection: sector.Protection{Encrypted: true}})
	expectError(t, err, codecs.ErrOption)
}

func TestAnyOneKeyBlockIsEnough(t *testing.T) {
	files := noiseFiles(20, 20_000)
	archive, keys := encrypt(t, pack.Options{BlockSize: 32 << 10, Unprotected: true}, files)
	var keyBlocks []format.Header
	for at := int64(0); at < int64(len(archive)); {
		h, err := format.ParseHeader(archive[at:])
		if expectError(t, err, nil); h.Kind == format.KindKey {
			keyBlocks = append(keyBlocks, h)
		}
		at += h.Size()
	}
	if len(keyBlocks) < 4 {
		t.Fatalf("only %d key blocks", len(keyBlocks))
	}
	bothWays(t, func(t *testing.T, open opener) {
		for i := range keyBlocks {
			got, err := extracted(t, unlocked(open(spoil(archive, slices.Delete(slices.Clone(keyBlocks), i, i+1)...)), keys), ExtractOptions{})
			if lost := expectLoss(t, err); len(lost.Files) > 0 || lost.Unnamed {
				t.Errorf("key block %d: %v", i, err)
			}
			sameFiles(t, got, files)
		}
		got, err := extracted(t, unlocked(open(spoil(archive, keyBlocks...)), keys), ExtractOptions{})
		if lost := expectLoss(t, err); !lost.Unnamed || len(got) > 0 {
			t.Errorf("no key block: %d files, error %v", len(got), err)
		}
	})
}

func TestPassphraseIsAskedForOnce(t *testing.T) {
	recipient, err := age.NewScryptRecipient("open")
	expectError(t, err, nil)
	recipient.SetWorkFactor(4)
	files := noiseFiles(2, 100)
	archive, _ := encrypt(t, pack.Options{Recipients: []age.Recipient{recipient}}, files)
	asked := 0
	keys := &Keys{Passphrase: func() (string, error) { asked++; return "open", nil }}
	for range 2 {
		got, err := extracted(t, unlocked(asFile(archive), keys), ExtractOptions{})
		expectError(t, err, nil)
		sameFiles(t, got, files)
	}
	if asked != 1 {
		t.Errorf("asked %d times", asked)
	}
	_, err = extracted(t, unlocked(asFile(bareArchive(craft.File("a", nil))), keys), ExtractOptions{})
	expectError(t, err, nil)
}
