package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

var allTargets = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64"}

type target struct{ os, arch string }

var host = target{runtime.GOOS, runtime.GOARCH}

func parseTargets(list string) (targets []target, err error) {
	for name := range strings.SplitSeq(list, ",") {
		if !slices.Contains(allTargets, name) {
			return nil, fmt.Errorf("there is no target %q; choose from %s", name, strings.Join(allTargets, ", "))
		}
		system, arch, _ := strings.Cut(name, "/")
		targets = append(targets, target{system, arch})
	}
	return targets, nil
}

func (t target) program() string {
	if t.os == "windows" {
		return "hamper.exe"
	}
	return "hamper"
}

// environment makes go give the lean build of a target. It overrides the
// settings with which a user's environment commonly changes the result.
func (t target) environment() []string {
	return []string{
		"GOOS=" + t.os, "GOARCH=" + t.arch, "GOAMD64=v1", "GOARM64=v8.0", "CGO_ENABLED=0", "GOWORK=off", "GOFIPS140=off",
		"GOFLAGS=-trimpath -buildvcs=false -tags=urfave_cli_no_docs",
	}
}

// A builder makes the parts of a release in a temporary directory.
type builder struct {
	source
	work string
}

// compile builds hamper for a target, and returns its path.
func (b *builder) compile(t target) (string, error) {
	path := filepath.Join(b.work, t.os+"_"+t.arch, t.program())
	_, err := output(b.root, t.environment(), "go", "build", "-ldflags=-s -w -X main.release=v"+b.version, "-o", path, "./cmd/hamper")
	return path, err
}

// manual returns the pages of the manual, and the man page and completions that
// hamper writes of itself.
func (b *builder) manual() ([]file, error) {
	hamper, err := b.compile(host)
	if err != nil {
		return nil, err
	}
	var files []file
	for _, f := range []struct{ args, name, installed string }{
		{"man", "hamper.1", "usr/share/man/man1/hamper.1.gz"},
		{"completion bash", "completions/hamper.bash", "usr/share/bash-completion/completions/hamper"},
		{"completion zsh", "completions/_hamper", "usr/share/zsh/vendor-completions/_hamper"},
		{"completion fish", "completions/hamper.fish", "usr/share/fish/vendor_completions.d/hamper.fish"},
	} {
		text, err := output(b.work, nil, hamper, strings.Fields(f.args)...)
		if err != nil {
			return nil, err
		}
		files = append(files, file{f.name, f.installed, 0o644, []byte(text)})
	}
	pages, err := output(b.root, nil, "git", "ls-files", "-z", "LICENSE*", "README.md", "docs", "spec/FORMAT.md")
	if err != nil {
		return nil, err
	}
	for name := range strings.SplitSeq(strings.TrimSuffix(pages, "\x00"), "\x00") {
		data, err := os.ReadFile(filepath.Join(b.root, name))
		if err != nil {
			return nil, err
		}
		files = append(files, file{name, debianDocs + name, 0o644, data})
	}
	return files, nil
}

var licenseFile = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|patents)(\.(txt|md))?$`)

// licenses returns the terms of Go and of the modules in a target's program,
// most of which ask to be passed on with it.
func (b *builder) licenses(t target) (text []byte, err error) {
	const line = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}"
	list, err := output(b.root, t.environment(), "go", "list", "-deps", "-f", line, "./cmd/hamper")
	if err != nil {
		return nil, err
	}
	goRoot, err := output(b.root, nil, "go", "env", "GOROOT")
	if err != nil {
		return nil, err
	}
	list += "Go\t" + goRoot
	text = []byte("hamper contains the following software.\n")
	for _, module := range slices.Compact(slices.Sorted(strings.Lines(list))) {
		name, dir, _ := strings.Cut(strings.TrimSpace(module), "\t")
		terms, err := termsIn(dir)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		text = fmt.Appendf(text, "\n======== %s\n%s", name, terms)
	}
	return text, nil
}

// termsIn joins the license files at the top of a module.
func termsIn(dir string) (terms []byte, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		if licenseFile.MatchString(e.Name()) {
			data, err := os.ReadFile(filepath.Join(dir, e.Name()))
			if err != nil {
				return nil, err
			}
			terms = fmt.Appendf(terms, "\n%s", data)
		}
	}
	if terms == nil {
		return nil, fmt.Errorf("%s holds no license to pass on", dir)
	}
	return terms, nil
}
