package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/cespare/xxhash/v2"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/hamper-archive/hamper/cmd/hamper/internal/units"
	"github.com/hamper-archive/hamper/fuzz/damage"
	"github.com/hamper-archive/hamper/fuzz/testenv"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"hamper": main}) }

// TestScripts runs the files in testdata. Beside testscript's own commands:
//
//	status N PROGRAM ARG...    run a program, which must exit with N
//	needs PROGRAM...           skip without these peers; fail if HAMPER_TEST_STRICT is set
//	gen FILE SIZE text|noise   make a file, seeded by its name
//	damage FILE STEP...        damage a file, as package damage does
//	join OUT FILE...           concatenate files
//	same A B                   compare trees: names, types, modes, times, links and bytes
//	only DIR NAME...           check that a directory holds exactly these names
//	size FILE LEAST MOST       check a file's size
//	json FILE                  check that a file is one JSON value
func TestScripts(t *testing.T) {
	// Children inherit an ignored signal, as under nohup, but not a handled one.
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGHUP} {
		if signal.Ignored(s) {
			signal.Notify(make(chan os.Signal, 1), s)
		}
	}
	commands := map[string]func(*testscript.TestScript, bool, []string){}
	for name, run := range map[string]func(*testscript.TestScript, []string){
		"status": cmdStatus, "gen": cmdGen, "damage": cmdDamage, "join": cmdJoin,
		"same": cmdSame, "only": cmdOnly, "size": cmdSize, "json": cmdJSON,
	} {
		commands[name] = func(ts *testscript.TestScript, negated bool, args []string) {
			if negated {
				ts.Fatalf("%s cannot be negated", name)
			}
			run(ts, args)
		}
	}
	commands["needs"] = cmdNeeds
	testscript.Run(t, testscript.Params{
		Dir: "testdata", Cmds: commands, RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Values[testKey{}] = env.T()
			env.Setenv("TZ", "UTC")
			return nil
		},
		Condition: func(name string) (bool, error) {
			if name != "root" {
				return false, fmt.Errorf("unknown condition %q", name)
			}
			return os.Geteuid() == 0, nil
		},
	})
}

type testKey struct{}

func cmdNeeds(ts *testscript.TestScript, _ bool, programs []string) {
	for _, program := range programs {
		testenv.Program(tbOf(ts), program)
	}
}

func cmdStatus(ts *testscript.TestScript, args []string) {
	status := 0
	var exit *exec.ExitError
	if err := ts.Exec(args[1], args[2:]...); errors.As(err, &exit) {
		status = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

func parseSize(ts *testscript.TestScript, s string) int {
	size, err := units.ParseSize(s)
	ts.Check(err)
	return int(size)
}

func cmdGen(ts *testscript.TestScript, args []string) {
	size := parseSize(ts, args[1])
	random := rand.New(rand.NewPCG(xxhash.Sum64String(args[0]), 0))
	words := strings.Fields("the quick brown fox jumps over a lazy dog and packs five dozen jugs")
	data := make([]byte, 0, size+16)
	for len(data) < size {
		if args[2] == "noise" {
			data = append(data, byte(random.Uint32()))
		} else {
			data = append(append(data, words[random.IntN(len(words))]...), ' ')
		}
	}
	ts.Check(os.MkdirAll(filepath.Dir(ts.MkAbs(args[0])), 0o777))
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), data[:size], 0o666))
}

func cmdDamage(ts *testscript.TestScript, args []string) {
	data, err := damage.Apply([]byte(ts.ReadFile(args[0])), 1, args[1:]...)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
}

func cmdJoin(ts *testscript.TestScript, args []string) {
	var data []byte
	for _, name := range args[1:] {
		data = append(data, ts.ReadFile(name)...)
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
}

func cmdSame(ts *testscript.TestScript, args []string) {
	a, b := snapshot(ts, args[0]), snapshot(ts, args[1])
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(a)), slices.Sorted(maps.Keys(b))) {
		if a[name] != b[name] {
			ts.Fatalf("%q is %q in %s and %q in %s", name, a[name], args[0], b[name], args[1])
		}
	}
}

func snapshot(ts *testscript.TestScript, root string) map[string]string {
	root = ts.MkAbs(root)
	tree := map[string]string{}
	ts.Check(filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		ts.Check(err)
		content := ""
		if info.Mode().IsRegular() {
			content = fmt.Sprintf("%x", xxhash.Sum64String(ts.ReadFile(path)))
		} else if info.Mode().Type() == fs.ModeSymlink {
			content, err = os.Readlink(path)
		}
		tree[strings.TrimPrefix(path, root)] = fmt.Sprint(info.Mode(), " ", info.ModTime().UTC(), " ", content)
		return err
	}))
	return tree
}

func cmdOnly(ts *testscript.TestScript, args []string) {
	entries, err := os.ReadDir(ts.MkAbs(args[0]))
	ts.Check(err)
	var names []string
	for _, e := range entries {
		if e.Name() != ".tmp" { // testscript's own
			names = append(names, e.Name())
		}
	}
	if !slices.Equal(names, slices.Sorted(slices.Values(args[1:]))) {
		ts.Fatalf("%s holds %q", args[0], names)
	}
}

func cmdSize(ts *testscript.TestScript, args []string) {
	if size := len(ts.ReadFile(args[0])); size < parseSize(ts, args[1]) || size > parseSize(ts, args[2]) {
		ts.Fatalf("%s has %d bytes", args[0], size)
	}
}

func cmdJSON(ts *testscript.TestScript, args []string) {
	if !json.Valid([]byte(ts.ReadFile(args[0]))) {
		ts.Fatalf("%s is not JSON", args[0])
	}
}
