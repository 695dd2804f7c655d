package manual

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// Man returns the man page of the root command and its commands, in roff.
func Man(root *cli.Command, version string) string {
	var b strings.Builder
	fmt.Fprintf(&b, ".TH HAMPER 1 \"\" \"hamper %s\" \"User Commands\"\n.nh\n.ad l\n", roff(version))
	fmt.Fprintf(&b, ".SH NAME\nhamper \\- %s\n.SH SYNOPSIS\n.nf\n%s\n.fi\n.SH DESCRIPTION\n", roff(root.Usage), roff(synopsis(root)))
	manText(&b, root.Description)
	b.WriteString(".SH OPTIONS\n")
	common := options(root)
	for _, category := range categories(common) {
		if category != "" {
			fmt.Fprintf(&b, ".SS %s\n", roff(heading(category)))
		}
		for _, o := range common {
			if o.category == category {
				manOption(&b, o)
			}
		}
	}
	b.WriteString(".SH COMMANDS\n")
	for _, c := range root.Subcommands {
		manCommand(&b, c, common)
	}
	b.WriteString(".SH SEE ALSO\n.BR gzip (1),\n.BR tar (1),\n.BR zstd (1),\n.BR par2 (1),\n.BR ddrescue (1)\n")
	return b.String()
}

// manCommand describes c, and only names the options that it shares with common.
func manCommand(b *strings.Builder, c *cli.Command, common []option) {
	fmt.Fprintf(b, ".SS %s\n.nf\n%s\n.fi\n.PP\n%s.\n", c.Name, roff(synopsis(c)), roff(heading(c.Usage)))
	manText(b, c.Description)
	var shared []string
	for _, o := range options(c) {
		if slices.ContainsFunc(common, func(r option) bool { return r.String() == o.String() && r.usage == o.usage }) {
			shared = append(shared, o.names()[0])
		} else {
			manOption(b, o)
		}
	}
	if len(shared) > 0 {
		fmt.Fprintf(b, ".PP\nAs under OPTIONS: %s.\n", roff(strings.Join(shared, ", ")))
	}
}

func manOption(b *strings.Builder, o option) {
	fmt.Fprintf(b, ".TP\n\\fB%s\\fR \\fI%s\\fR\n%s\n", roff(strings.Join(o.names(), ", ")), roff(o.value), roff(o.usage))
}

func manText(b *strings.Builder, text string) {
	if text == "" {
		return
	}
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		if strings.Contains(paragraph, "\n  ") {
			fmt.Fprintf(b, ".PP\n.nf\n%s\n.fi\n", roff(paragraph))
		} else {
			fmt.Fprintf(b, ".PP\n%s\n", roff(paragraph))
		}
	}
}

// roff escapes text so that it is shown, and can be pasted, as it is.
func roff(text string) string {
	text = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "\n.", "\n\\&.").Replace(text)
	if strings.HasPrefix(text, ".") {
		return `\&` + text
	}
	return text
}
