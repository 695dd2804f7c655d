package main

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// nfpm is run at a version of its own, and so stays out of go.mod.
const nfpm = "github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.45.2"

const debianDocs = "usr/share/doc/hamper/"

//go:embed mime.xml
var mimeType []byte

const description = `pack files into archives that heal themselves
hamper is one command, used like gzip, that does the work of tar, gzip and
par2. Its archives survive bit rot, bad sectors, a hole or a lost end, and come
back byte for byte.`

// nfpmConfig is the part of nfpm's configuration that is used. nfpm reads YAML,
// of which JSON is a subset.
type nfpmConfig struct {
	Name          string        `json:"name"`
	Arch          string        `json:"arch"`
	Version       string        `json:"version"`
	VersionSchema string        `json:"version_schema"`
	Section       string        `json:"section"`
	Priority      string        `json:"priority"`
	Maintainer    string        `json:"maintainer"`
	Description   string        `json:"description"`
	Homepage      string        `json:"homepage"`
	Suggests      []string      `json:"suggests"`
	Contents      []nfpmContent `json:"contents"`
}

type nfpmContent struct {
	Src  string `json:"src"`
	Dst  string `json:"dst"`
	Info struct {
		Mode fs.FileMode `json:"mode"`
	} `json:"file_info"`
}

// debianVersion makes a prerelease sort before its release.
func debianVersion(version string) string { return strings.Replace(version, "-", "~", 1) }

// deb returns the Debian package that installs the files, and the MIME type.
// The triggers of man-db and shared-mime-info do the rest, so it has no scripts.
func (b *builder) deb(t target, files []file) (_ []byte, err error) {
	config := nfpmConfig{
		Name: "hamper", Arch: t.arch, Version: debianVersion(b.version), VersionSchema: "none",
		Section: "utils", Priority: "optional", Maintainer: "The hamper authors",
		Description: description, Homepage: "https://github.com/hamper-archive/hamper", Suggests: []string{"fuse3"},
	}
	dir, err := os.MkdirTemp(b.work, "deb")
	if err != nil {
		return nil, err
	}
	for i, f := range slices.Concat(files, []file{{installed: "usr/share/mime/packages/hamper.xml", mode: 0o644, data: mimeType}}) {
		if strings.HasSuffix(f.installed, ".gz") {
			if f.data, err = gzipped(f.data); err != nil {
				return nil, err
			}
		}
		c := nfpmContent{Src: strconv.Itoa(i), Dst: "/" + f.installed}
		c.Info.Mode = f.mode
		config.Contents = append(config.Contents, c)
		if err := os.WriteFile(filepath.Join(dir, c.Src), f.data, f.mode); err != nil {
			return nil, err
		}
	}
	text, err := json.Marshal(config)
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, "nfpm.yaml"), text, 0o666)
	}
	if err != nil {
		return nil, err
	}
	env := append(host.environment(), fmt.Sprint("SOURCE_DATE_EPOCH=", b.time.Unix()))
	if _, err := output(dir, env, "go", "run", nfpm, "package", "--target", "hamper.deb"); err != nil {
		return nil, err
	}
	return os.ReadFile(filepath.Join(dir, "hamper.deb"))
}
