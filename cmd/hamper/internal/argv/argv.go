// Package argv rewrites a command line written in the GNU manner into the one
// form that urfave/cli parses: long flags with attached values, then "--",
// then the operands.
package argv

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/urfave/cli/v2"
)

// LevelFlag is the flag that -1 to -9, --fast and --best stand for.
const LevelFlag = "level"

// Normalize accepts combined flags (-dc), attached values (-T2), abbreviated
// long flags (--decomp), flags after operands, and "--" to end the flags.
//
// It also returns the flags that are used, have a default, or are lists to which
// a command may add. They are all that [Context] needs, and urfave/cli runs a
// regular expression over each.
//
// An abbreviation of just one flag's names among the released means that flag,
// whatever else it has come to abbreviate.
func Normalize(args []string, flags []cli.Flag, released []string) ([]string, []cli.Flag, error) {
	p := parser{flags: flags, released: released, rest: args}
	var operands []string
	for len(p.rest) > 0 {
		arg := p.pop()
		if arg == "--" {
			operands = append(operands, p.rest...)
			break
		}
		if !isFlag(arg) {
			operands = append(operands, arg)
		} else if err := p.flag(arg); err != nil {
			return nil, nil, err
		}
	}
	needed := slices.DeleteFunc(slices.Clone(flags), func(f cli.Flag) bool {
		_, isList := f.(*cli.GenericFlag)
		return !slices.Contains(p.used, f) && !hasDefault(f) && !isList
	})
	return slices.Concat(p.out, []string{"--"}, operands), needed, nil
}

// FirstOperand returns the index of the first argument that is neither a flag
// nor a flag's value. It returns -1 if there is none ahead of "--".
func FirstOperand(args []string, flags []cli.Flag, released []string) int {
	p := parser{flags: flags, released: released, rest: args}
	for len(p.rest) > 0 && p.rest[0] != "--" {
		if !isFlag(p.rest[0]) {
			return len(args) - len(p.rest)
		}
		_ = p.flag(p.pop()) // Normalize reports it, once the command is known.
	}
	return -1
}

func isFlag(arg string) bool { return len(arg) > 1 && arg[0] == '-' }

type parser struct {
	flags    []cli.Flag
	released []string // the names whose abbreviations come first
	rest     []string // arguments not yet read
	out      []string // flags read so far, normalized
	used     []cli.Flag
}

func (p *parser) pop() string {
	arg := p.rest[0]
	p.rest = p.rest[1:]
	return arg
}

func (p *parser) flag(arg string) error {
	if long, ok := strings.CutPrefix(arg, "--"); ok {
		return p.long(long)
	}
	return p.cluster(arg[1:])
}

func (p *parser) long(arg string) error {
	if level, ok := map[string]string{"fast": "1", "best": "9"}[arg]; ok && p.find(LevelFlag) != nil {
		return p.emit(p.find(LevelFlag), "--"+arg, level, true)
	}
	name, value, attached := strings.Cut(arg, "=")
	f, err := p.complete(name)
	if err != nil {
		return err
	}
	if attached && !takesValue(f) {
		if value != "true" && value != "false" {
			return fmt.Errorf("flag --%s takes no value but true or false", f.Names()[0])
		}
		p.record(f, strings.TrimSuffix("="+value, "=true"))
		return nil
	}
	return p.emit(f, "--"+name, value, attached)
}

func (p *parser) cluster(all string) error {
	for rest := all; rest != ""; {
		_, n := utf8.DecodeRuneInString(rest)
		name := rest[:n]
		if isDigit(rest[0]) && p.find(LevelFlag) != nil {
			// As in zstd, -19 is one number, and not -1 followed by -9.
			for n < len(rest) && isDigit(rest[n]) {
				n++
			}
			if n > 1 || name == "0" {
				return fmt.Errorf("there is no level -%s: levels go from -1 to -9", rest[:n])
			}
			p.record(p.find(LevelFlag), "="+name)
			rest = rest[n:]
			continue
		}
		rest = rest[n:]
		f := p.find(name)
		if f == nil {
			if len(all) > 1 && p.find(all) != nil {
				return fmt.Errorf("unknown flag -%s; did you mean --%s?", all, all)
			}
			return fmt.Errorf("unknown flag -%s", name)
		}
		if takesValue(f) {
			return p.emit(f, "-"+name, rest, rest != "")
		}
		p.record(f, "")
	}
	return nil
}

// emit records f, which the user spelled as typed.
func (p *parser) emit(f cli.Flag, typed, value string, attached bool) error {
	if !takesValue(f) {
		p.record(f, "")
		return nil
	}
	if !attached {
		if len(p.rest) == 0 {
			return fmt.Errorf("flag %s needs a value", typed)
		}
		value = p.pop()
	}
	// An unset shell variable must not quietly select the default.
	if value == "" {
		return fmt.Errorf("flag %s has an empty value", typed)
	}
	p.record(f, "="+value)
	return nil
}

func (p *parser) record(f cli.Flag, value string) {
	p.out, p.used = append(p.out, "--"+f.Names()[0]+value), append(p.used, f)
}

func (p *parser) find(name string) cli.Flag {
	for _, f := range p.flags {
		if slices.Contains(f.Names(), name) {
			return f
		}
	}
	return nil
}

// complete finds the flag that name is, or that it alone abbreviates.
func (p *parser) complete(name string) (cli.Flag, error) {
	isReleased := func(n string) bool { return slices.Contains(p.released, n) }
	if old := p.abbreviated(name, isReleased); len(old) == 1 && !isReleased(name) {
		return p.find(old[0]), nil
	}
	if f := p.find(name); f != nil {
		return f, nil
	}
	matches := p.abbreviated(name, func(string) bool { return true })
	switch len(matches) {
	case 0:
		if near := p.nearest(name); near != "" {
			return nil, fmt.Errorf("unknown flag --%s; did you mean %s?", name, near)
		}
		return nil, fmt.Errorf("unknown flag --%s", name)
	case 1:
		return p.find(matches[0]), nil
	}
	return nil, fmt.Errorf("flag --%s is ambiguous: it could be --%s", name, strings.Join(matches, " or --"))
}

// abbreviated returns the flags with a name that counts and starts with prefix.
func (p *parser) abbreviated(prefix string, counts func(name string) bool) (flags []string) {
	for _, f := range p.flags {
		if prefix != "" && slices.ContainsFunc(f.Names(), func(n string) bool { return strings.HasPrefix(n, prefix) && counts(n) }) {
			flags = append(flags, f.Names()[0])
		}
	}
	return flags
}

// nearest returns the flag that name is probably a misspelling of, or "".
func (p *parser) nearest(name string) string {
	near := cli.SuggestFlag(p.flags, name, true)
	if len(name) < 2 || !strings.HasPrefix(near, "--"+name[:2]) {
		return ""
	}
	return near
}

func takesValue(f cli.Flag) bool {
	d, ok := f.(cli.DocGenerationFlag)
	return ok && d.TakesValue()
}

func hasDefault(f cli.Flag) bool {
	if b, ok := f.(*cli.BoolFlag); ok {
		return b.Value
	}
	d, ok := f.(cli.DocGenerationFlag)
	return !ok || d.GetValue() != "" && d.GetValue() != "0"
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }
