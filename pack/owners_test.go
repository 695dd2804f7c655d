package pack

import (
	"os/user"
	"strconv"
	"testing"
)

func TestNamesAreLookedUpOnlyUpToALimit(t *testing.T) {
	me, err := user.Current()
	if err != nil {
		t.Skip(err)
	}
	var early owners
	if _, ok := early.number(me.Username, false); !ok {
		t.Skip("users have no numbers here")
	}
	late := owners{numbers: map[account]string{}}
	for i := range maxAccounts {
		early.numbers[account{name: strconv.Itoa(i)}], late.numbers[account{name: strconv.Itoa(i)}] = "", ""
	}
	early.number("one more", false)
	if _, ok := early.number(me.Username, false); !ok {
		t.Error("a name was forgotten")
	}
	if _, ok := late.number(me.Username, false); ok {
		t.Error("a name beyond the limit was looked up")
	}
}
