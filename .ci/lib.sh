# shellcheck shell=bash
# What the scripts that run released programs have in common. Each works in an
# empty directory, outside the checkout, and sets hamper to the command to try.

fail() {
	echo "${BASH_SOURCE[-1]}:${BASH_LINENO[-2]}: $*" >&2
	exit 1
}

# exits STATUS ARG... runs hamper, and keeps what it writes in out and err.
exits() {
	local want=$1 status=0
	shift
	timeout 120 "${hamper[@]:?}" "$@" >out 2>err || status=$?
	((status == want)) || fail "hamper $* exits with $status, not $want: $(cat err)"
}

ok() { exits 0 "$@"; }

# says FILE TEXT checks that out or err holds the text.
says() { grep -qF -- "$2" "$1" || fail "$1 lacks '$2': $(cat "$1")"; }

same() { diff -r "$1" "$2" || fail "$1 and $2 differ"; }

# tree DIR makes a few files, which take 2 MB in an archive.
tree() {
	mkdir -p "$1/sub/empty"
	head -c 2000000 /dev/urandom >"$1/a.jpg"
	seq 50000 >"$1/sub/b.jpg"
	echo note >"$1/grüße [1].txt"
}

# hole FILE zeroes 40 KiB, which a repair patches.
hole() { dd if=/dev/zero of="$1" bs=4096 seek=30 count=10 conv=notrunc status=none; }

# slip FILE inserts bytes, so that a repair must rewrite the file.
slip() {
	{ head -c 100000 "$1" && echo inserted && tail -c +100001 "$1"; } >slipped
	mv slipped "$1"
}

# main_job packs a tree, damages the archive, unpacks it and repairs it.
main_job() {
	tree t
	ok t
	cp t.hamp good.hamp
	hole t.hamp
	exits 3 verify t.hamp
	ok -d t.hamp -o healed
	same t healed/t
	ok repair t.hamp
	same t.hamp good.hamp
}
