package compare

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/hamper-archive/hamper/fuzz/testenv"
	"github.com/hamper-archive/hamper/pack"
)

func TestEachAspect(t *testing.T) {
	const setUp = "cd d; ln a hard; ln -s b link; ln -s nothing dangling; mkfifo fifo; truncate -s 1M sparse; touch -h -d @1000.123456789 *"
	for _, c := range []struct {
		change, want string
		tree         pack.TreeOptions
	}{
		{change: "touch ."},
		{change: "touch -d @1000 b; touch -d @1000.123 fifo"},
		{change: "touch -d @1000.2 b", want: "changed d/b [mtime]"},
		{change: "chmod u+s b; chmod 701 .", want: "changed d [mode]; changed d/b [mode]"},
		{change: "printf twO > b; touch -r a b", want: "changed d/b [contents]"},
		{change: "printf x | dd of=sparse bs=1 seek=999999 conv=notrunc; touch -r a sparse", want: "changed d/sparse [contents]"},
		{change: "ln -sf a link; touch -h -r a link", want: "changed d/link [contents]"},
		{change: "rm fifo; mkdir fifo; touch fifo/x", want: "changed d/fifo [type]; new d/fifo/x"},
		{change: "echo >> a", want: "changed d/a [contents mtime]; changed d/hard [contents mtime]"},
		{change: "rm hard; cp -p a hard", want: "changed d/hard [hardlink]"},
		{change: "rm hard; cp -p b hard", want: "changed d/hard [contents hardlink]"},
		{change: "rm a", want: "missing d/a; unchecked d/hard"},
		{change: "touch x.tmp", tree: pack.TreeOptions{Exclude: []string{"*.tmp"}}},
		{change: "echo >> b", tree: pack.TreeOptions{Dereference: true}, want: "changed d/b [contents mtime]; changed d/link [contents mtime]"},
	} {
		inTree(t)
		testenv.Run(t, "sh", "-ec", setUp)
		archive := packed(t, func(w *pack.Writer) error { return w.AddPath("d", c.tree) })
		testenv.Run(t, "sh", "-ec", "cd d; "+c.change)
		if got := differences(t, archive, Options{Tree: c.tree}); got != c.want {
			t.Errorf("%s: got %q, want %q", c.change, got, c.want)
		}
	}
}

func TestOwnerAndXattrs(t *testing.T) {
	testenv.Root(t)
	inTree(t)
	archive := packed(t, func(w *pack.Writer) error { return w.AddPath("d", pack.TreeOptions{}) })
	check(t, os.Chown("d/a", -1, 4321))
	testenv.Need(t, unix.Setxattr("d/b", "user.note", []byte("x"), 0))
	if got := differences(t, archive, Options{}); got != "changed d/a [owner]; changed d/b [xattrs]" {
		t.Errorf("got %q", got)
	}
}
