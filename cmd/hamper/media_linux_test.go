package main

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/hamper-archive/hamper/fuzz/testenv"
)

// TestMedia runs the files in testdata/media, which need root. They have most of
// the commands of TestScripts, and these:
//
//	loop NAME IMAGE    set $NAME to a block device that the file IMAGE backs
//	exfat DIR          mount an empty exFAT file system, through FUSE
//	ext4 DIR           mount an empty ext4 file system
//	ramfs DIR          mount an empty file system that has modes but no ACLs
//	cut DIR LEFT       mount on LEFT what a power cut would leave of the ext4 on DIR
//	fuse               skip without FUSE
//	bindfs FROM DIR    show FROM in DIR too, through FUSE
//	failing FILE DIR FAULT...
//	                   serve FILE as DIR/disk, with faults as [parseFault] reads them
//	asked DIR MOST     check how often DIR/disk has failed a read
//
// $NOBODY is a command that runs its arguments as the user and group 65534, who is
// in the group 50 too.
func TestMedia(t *testing.T) {
	testenv.Root(t)
	type cuts = map[string]func(string)
	type cutsKey struct{}
	commands := map[string]func(*testscript.TestScript, bool, []string){"needs": cmdNeeds}
	for name, run := range map[string]func(*testscript.TestScript, []string){
		"status": cmdStatus, "gen": cmdGen, "damage": cmdDamage, "same": cmdSame, "only": cmdOnly, "join": cmdJoin,
		"failing": cmdFailing, "asked": cmdAsked,
		"loop": func(ts *testscript.TestScript, args []string) {
			ts.Setenv(args[0], testenv.Loop(tbOf(ts), ts.MkAbs(args[1])))
		},
		"exfat": func(ts *testscript.TestScript, args []string) { testenv.ExFAT(tbOf(ts), ts.MkAbs(args[0])) },
		"ext4": func(ts *testscript.TestScript, args []string) {
			ts.Value(cutsKey{}).(cuts)[args[0]] = testenv.Ext4(tbOf(ts), ts.MkAbs(args[0]))
		},
		"ramfs": func(ts *testscript.TestScript, args []string) {
			testenv.Mount(tbOf(ts), ts.MkAbs(args[0]), "mount", "-t", "ramfs", "none")
		},
		"cut":  func(ts *testscript.TestScript, args []string) { ts.Value(cutsKey{}).(cuts)[args[0]](ts.MkAbs(args[1])) },
		"fuse": func(ts *testscript.TestScript, _ []string) { testenv.FUSE(tbOf(ts)) },
		"bindfs": func(ts *testscript.TestScript, args []string) {
			testenv.FUSE(tbOf(ts))
			testenv.Mount(tbOf(ts), ts.MkAbs(args[1]), "bindfs", ts.MkAbs(args[0]))
		},
	} {
		commands[name] = func(ts *testscript.TestScript, negated bool, args []string) {
			if negated {
				ts.Fatalf("%s cannot be negated", name)
			}
			run(ts, args)
		}
	}
	scripts, err := filepath.Glob("testdata/media/*.txtar")
	if err != nil || len(scripts) == 0 {
		t.Fatal("no scripts: ", err)
	}
	// One at a time: a sync in one script would hide the lack of one in another.
	for _, script := range scripts {
		t.Run("", func(t *testing.T) {
			testscript.Run(t, testscript.Params{
				Files: []string{script}, Cmds: commands, RequireExplicitExec: true,
				Setup: func(env *testscript.Env) error {
					env.Values[testKey{}], env.Values[cutsKey{}] = env.T(), cuts{}
					env.Setenv("TZ", "UTC")
					return admitNobody(env)
				},
			})
		})
	}
}

// admitNobody sets $NOBODY, and lets that user reach the script's files and run
// hamper.
func admitNobody(env *testscript.Env) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	program, err := os.ReadFile(self)
	if err != nil {
		return err
	}
	top := filepath.Dir(env.WorkDir)
	nobody := "#!/bin/sh\nPATH=" + top + ":$PATH exec setpriv --reuid=65534 --regid=65534 --groups=50 env \"$@\"\n"
	env.Setenv("NOBODY", filepath.Join(top, "nobody"))
	return errors.Join(os.Chmod(top, 0o755), os.Chmod(env.WorkDir, 0o755),
		os.WriteFile(filepath.Join(top, "hamper"), program, 0o755), os.WriteFile(env.Getenv("NOBODY"), []byte(nobody), 0o755))
}

// A scriptTB releases what it makes before the script's directory is removed.
type scriptTB struct {
	testing.TB
	ts *testscript.TestScript
}

func (s scriptTB) Cleanup(release func()) { s.ts.Defer(release) }

func tbOf(ts *testscript.TestScript) testing.TB {
	return scriptTB{ts.Value(testKey{}).(testing.TB), ts}
}
