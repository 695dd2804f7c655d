package spec

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"filippo.io/age"
)

const manifestName = "manifest.jsonl"

// The results that a vector can have: the classes of FORMAT.md.
const (
	success     = "success"
	notArchive  = "not an archive"
	newer       = "newer version"
	unsupported = "unsupported"
	limit       = "limit"
	corrupt     = "corrupt"
	ambiguous   = "ambiguous"
	lost        = "lost"

	noKey        = "no key"
	wrongKey     = "wrong key"
	notEncrypted = "not encrypted"
)

// A vector is a line of a manifest. vectors/README.md describes the fields.
type vector struct {
	Name    string   `json:"name"`
	Result  string   `json:"result"`
	Reason  string   `json:"reason,omitempty"`
	Damaged bool     `json:"damaged,omitempty"`
	Files   []string `json:"files"`
	keys
	Entries []entry `json:"entries,omitempty"`
}

// keys are what a vector is read with.
type keys struct {
	Identities []string `json:"identities,omitempty"`
	Passphrase string   `json:"passphrase,omitempty"`
	Choose     string   `json:"choose,omitempty"`
}

// chosen returns the id that the reader is to be given, or nil.
func (k keys) chosen() *[8]byte {
	if k.Choose == "" {
		return nil
	}
	return (*[8]byte)(must(hex.DecodeString(k.Choose)))
}

func (k keys) identities() (all []age.Identity) {
	for _, key := range k.Identities {
		all = append(all, must(age.ParseIdentities(strings.NewReader(key)))...)
	}
	if k.Passphrase != "" {
		all = append(all, must(age.NewScryptIdentity(k.Passphrase)))
	}
	return all
}

type entry struct {
	Type        string            `json:"type"`
	Name        string            `json:"name"`
	Mode        string            `json:"mode"`
	Seconds     int64             `json:"seconds,string"`
	Nanoseconds int64             `json:"nanoseconds,omitempty"`
	UID         uint32            `json:"uid,omitempty"`
	GID         uint32            `json:"gid,omitempty"`
	User        string            `json:"user,omitempty"`
	Group       string            `json:"group,omitempty"`
	Link        string            `json:"link,omitempty"`
	Major       uint32            `json:"major,omitempty"`
	Minor       uint32            `json:"minor,omitempty"`
	Attributes  map[string]string `json:"attributes,omitempty"`
	Size        int64             `json:"size,string,omitempty"`
	SHA256      string            `json:"sha256,omitempty"`
}

// maxHashed is the size of the largest file whose hash a manifest gives.
const maxHashed = 1 << 26

func (e *entry) setContents(b []byte) {
	if e.Size = int64(len(b)); len(b) > 0 {
		sum := sha256.Sum256(b)
		e.SHA256 = hex.EncodeToString(sum[:])
	}
}

func (e *entry) setAttribute(name, value string) {
	if e.Attributes == nil {
		e.Attributes = map[string]string{}
	}
	e.Attributes[escape(name)] = escape(value)
}

// escape percent-encodes bytes, which JSON strings cannot hold.
func escape(s string) string { return strings.ReplaceAll(url.PathEscape(s), "%2F", "/") }

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func readManifest(t *testing.T, dir string) (vectors []vector) {
	b, err := os.ReadFile(filepath.Join(dir, manifestName))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		t.Fatal(err)
	}
	d := json.NewDecoder(bytes.NewReader(b))
	d.DisallowUnknownFields()
	for d.More() {
		var v vector
		if err := d.Decode(&v); err != nil {
			t.Fatal(err)
		}
		vectors = append(vectors, v)
	}
	return vectors
}

func appendToManifest(dir string, v vector) {
	f := must(os.OpenFile(filepath.Join(dir, manifestName), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666))
	check(errors.Join(json.NewEncoder(f).Encode(v), f.Close()))
}

// load returns the vector's input: one file, or several volumes.
func (v vector) load(dir string) (files [][]byte) {
	for _, name := range v.Files {
		b := must(os.ReadFile(filepath.Join(dir, filepath.FromSlash(name))))
		if strings.HasSuffix(name, ".gz") {
			b = must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(b)))))
		}
		files = append(files, b)
	}
	return files
}
