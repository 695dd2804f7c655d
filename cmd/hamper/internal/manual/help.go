// Package manual derives the help, the man page and the shell completions from
// the definitions of the commands, so that they cannot drift apart.
//
// In a description, paragraphs are set apart by empty lines, and one that
// ends in a colon is the heading of the indented lines below it.
package manual

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// An option is what the documents say about a flag.
type option struct {
	short    string   // "-o", or ""
	long     []string // "--output", and its synonyms
	value    string   // "FILE", or "" if the flag takes none
	usage    string
	category string
}

func options(c *cli.Command) []option {
	var all []option
	for _, f := range c.VisibleFlags() {
		d, ok := f.(cli.DocGenerationFlag)
		if !ok {
			continue
		}
		o := option{usage: strings.ReplaceAll(d.GetUsage(), "`", "")}
		for _, name := range f.Names() {
			if len(name) == 1 {
				o.short = "-" + name
			} else {
				o.long = append(o.long, "--"+name)
			}
		}
		if d.TakesValue() {
			o.value = "VALUE"
			if parts := strings.Split(d.GetUsage(), "`"); len(parts) > 2 {
				o.value = parts[1]
			}
		}
		if c, ok := f.(cli.CategorizableFlag); ok {
			o.category = c.GetCategory()
		}
		all = append(all, o)
	}
	return all
}

func (o option) names() []string {
	if o.short == "" {
		return o.long
	}
	return slices.Concat([]string{o.short}, o.long)
}

// String gives the flag's main spellings: "-o, --output FILE".
func (o option) String() string {
	names := o.names()
	if o.short != "" {
		names = names[:min(2, len(names))]
	}
	return strings.TrimSpace(strings.Join(names, ", ") + " " + o.value)
}

// categories returns the categories of all in order of appearance, "" first.
func categories(all []option) []string {
	names := []string{""}
	for _, o := range all {
		if !slices.Contains(names, o.category) {
			names = append(names, o.category)
		}
	}
	return names
}

func synopsis(c *cli.Command) string {
	if c.UsageText != "" {
		return c.UsageText
	}
	return strings.TrimSpace("hamper " + c.Name + " [flags] " + c.ArgsUsage)
}

// Help returns the help of a command, for a terminal of 80 columns.
func Help(c *cli.Command) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s\n\nUsage:\n  %s\n", c.Name, c.Usage, strings.ReplaceAll(synopsis(c), "\n", "\n  "))
	if c.Description != "" {
		fmt.Fprintf(&b, "\n%s\n", c.Description)
	}
	if len(c.Subcommands) > 0 {
		b.WriteString("\nCommands:\n")
		for _, sub := range c.Subcommands {
			row(&b, sub.Name, 14, sub.Usage)
		}
	}
	all := options(c)
	for _, category := range categories(all) {
		fmt.Fprintf(&b, "\n%s:\n", heading(category))
		for _, o := range all {
			if o.category != category {
				continue
			}
			if o.short == "" {
				row(&b, "    "+o.String(), 28, o.usage)
			} else {
				row(&b, o.String(), 28, o.usage)
			}
		}
	}
	return b.String()
}

func heading(category string) string {
	if category == "" {
		return "Flags"
	}
	return strings.ToUpper(category[:1]) + strings.TrimSuffix(category[1:], ":")
}

// row writes a term and its text, which is wrapped and begins at column.
func row(b *strings.Builder, term string, column int, text string) {
	line := "  " + term + " "
	for _, word := range strings.Fields(text) {
		if len(line)+1+len(word) > 80 || (len(line) >= column && strings.HasSuffix(line, " ")) {
			b.WriteString(strings.TrimRight(line, " ") + "\n")
			line = ""
		}
		line = fmt.Sprintf("%-*s %s", column-1, line, word)
	}
	b.WriteString(line + "\n")
}
