package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hamper-archive/hamper/fuzz/testenv"
)

func TestVersionComesFromGit(t *testing.T) {
	testenv.Program(t, "git")
	dir := t.TempDir()
	t.Setenv("GIT_CEILING_DIRECTORIES", filepath.Dir(dir))
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)
	if _, err := describeSource(dir); err == nil || !strings.Contains(err.Error(), "a clone is needed") {
		t.Errorf("outside a clone: %v", err)
	}
	git := func(args string) string {
		out, err := output(dir, []string{"GIT_COMMITTER_DATE=2026-01-02T17:04:05+02:00"}, "git",
			strings.Fields("-c user.name=a -c user.email=a@example.com "+args)...)
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
	git("init")
	if err := os.WriteFile(filepath.Join(dir, "file"), nil, 0o666); err != nil {
		t.Fatal(err)
	}
	const commit = "commit --allow-empty -m change"
	for _, step := range []struct{ git, want string }{
		{commit, "0.0.0+20260102150405.HASH"},
		{"tag vacation", "0.0.0+20260102150405.HASH"},
		{"tag v1.9.0", "1.9.0"},
		{commit, "1.9.0+20260102150405.HASH"},
		{"tag -m candidate v1.10.0-rc.1", "1.10.0-rc.1"},
		{"tag -m release v1.10.0", "1.10.0"},
		{"add file", "1.10.0+20260102150405.HASH.dirty"},
		{commit, "1.10.0+20260102150405.HASH"},
		{"checkout v1.9.0", "1.9.0"},
	} {
		git(step.git)
		want := strings.Replace(step.want, "HASH", git("rev-parse HEAD")[:12], 1)
		if s, err := describeSource(dir); err != nil || s.version != want {
			t.Errorf("after git %s: version %q, %v; want %q", step.git, s.version, err, want)
		}
	}
}

func TestDebianSortsVersionsAsReleased(t *testing.T) {
	testenv.Program(t, "dpkg")
	versions := []string{"0.0.0+20260102150405.ffff", "0.0.0+20260102150406.0000", "1.2.0-rc.1", "1.2.0-rc.1+20260103000000.abcd", "1.2.0", "1.2.0+20260104000000.abcd", "1.2.1"}
	for i, later := range versions[1:] {
		if _, err := output("", nil, "dpkg", "--compare-versions", debianVersion(versions[i]), "lt", debianVersion(later)); err != nil {
			t.Error(err)
		}
	}
}

func TestArchivesKeepModeAndTime(t *testing.T) {
	files, modified := []file{{name: "hamper", mode: 0o755, data: []byte("program")}}, time.Unix(1767366244, 0).UTC()
	check := func(name string, info fs.FileInfo, r io.Reader) {
		t.Helper()
		data, err := io.ReadAll(r)
		if err != nil || name != "top/hamper" || string(data) != "program" || info.Mode() != 0o755 || !info.ModTime().Equal(modified) {
			t.Errorf("%s holds %q, %v: %s", name, data, err, fs.FormatFileInfo(info))
		}
	}
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	data, err := tarball("top", files, modified)
	must(err)
	plain, err := gzip.NewReader(bytes.NewReader(data))
	must(err)
	members := tar.NewReader(plain)
	header, err := members.Next()
	must(err)
	check(header.Name, header.FileInfo(), members)

	data, err = zipFile("top", files, modified)
	must(err)
	zipped, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	must(err)
	member, err := zipped.File[0].Open()
	must(err)
	check(zipped.File[0].Name, zipped.File[0].FileInfo(), member)
}

func TestUnknownTargetIsRefused(t *testing.T) {
	if _, err := parseTargets("linux/amd64,plan9/386"); err == nil || !strings.Contains(err.Error(), `"plan9/386"`) {
		t.Errorf("got %v", err)
	}
}
