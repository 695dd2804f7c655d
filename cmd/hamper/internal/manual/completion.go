package manual

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

// Choices holds, by a flag's long name ("--codec"), the values that it takes.
type Choices map[string][]string

// takesPath reports whether the value of o is completed from the file system.
func (o option) takesPath() bool {
	return o.value == "DIR" || strings.HasPrefix(o.value, "FILE") || o.value == "ARCHIVE"
}

func commandNames(root *cli.Command) []string {
	var names []string
	for _, c := range root.Subcommands {
		names = append(names, c.Name)
	}
	return names
}

// Bash returns the completion script for bash.
func Bash(root *cli.Command, choices Choices) string {
	var b strings.Builder
	b.WriteString(`_hamper() {
  local cur=${COMP_WORDS[COMP_CWORD]} prev=${COMP_WORDS[COMP_CWORD-1]} words=
  if [[ $cur == = ]]; then cur=; elif [[ $prev == = ]]; then prev=${COMP_WORDS[COMP_CWORD-2]}; fi
  case ${COMP_WORDS[1]} in
`)
	for _, c := range root.Subcommands {
		bashCommand(&b, c.Name, c, choices)
	}
	bashCommand(&b, "*", root, choices)
	fmt.Fprintf(&b, `  esac
  if [[ $COMP_CWORD == 1 && $cur != -* ]]; then
    compopt -o filenames 2>/dev/null
    local IFS=$'\n'
    COMPREPLY=($(IFS=' ' compgen -W '%s' -- "$cur"; compgen -f -- "$cur"))
  else
    COMPREPLY=($(compgen -W "$words" -- "$cur"))
  fi
}
complete -o default -F _hamper hamper
`, strings.Join(commandNames(root), " "))
	return b.String()
}

func bashCommand(b *strings.Builder, pattern string, c *cli.Command, choices Choices) {
	fmt.Fprintf(b, "  %s)\n    case $prev in\n", pattern)
	var names []string
	for _, o := range options(c) {
		names = append(names, o.names()...)
		if values := choices[o.long[0]]; values != nil {
			fmt.Fprintf(b, "    %s) words='%s' ;;\n", strings.Join(o.names(), "|"), strings.Join(values, " "))
		}
	}
	fmt.Fprintf(b, "    *) [[ $cur == -* ]] && words='%s' ;;\n    esac ;;\n", strings.Join(names, " "))
}

// Zsh returns the completion script for zsh, to be sourced or put in $fpath.
func Zsh(root *cli.Command, choices Choices) string {
	var b strings.Builder
	b.WriteString("#compdef hamper\n_hamper() {\n  local command\n  (( CURRENT > 2 )) && command=$words[2]\n  case $command in\n")
	for _, c := range root.Subcommands {
		fmt.Fprintf(&b, "  %s)\n    shift words; (( CURRENT-- ))\n", c.Name)
		zshArguments(&b, c, choices, "")
	}
	b.WriteString("  *)\n")
	zshArguments(&b, root, choices, fmt.Sprintf(`'1: : _alternative "commands:command:(%s)" files:file:_files' `, strings.Join(commandNames(root), " ")))
	b.WriteString("  esac\n}\nif [[ $funcstack[1] == _hamper ]]; then _hamper \"$@\"; else compdef _hamper hamper; fi\n")
	return b.String()
}

func zshArguments(b *strings.Builder, c *cli.Command, choices Choices, first string) {
	quote := strings.NewReplacer("'", `'\''`, "[", `\[`, "]", `\]`, ":", `\:`)
	b.WriteString("    _arguments -s -S \\\n")
	for _, o := range options(c) {
		for _, name := range o.names() {
			value := ""
			if o.value != "" {
				value = ":" + quote.Replace(o.value) + ":"
				if o.takesPath() {
					value += "_files"
				} else if values := choices[o.long[0]]; values != nil {
					value += "(" + strings.Join(values, " ") + ")"
				}
				if name == o.short {
					name += "+"
				} else {
					name += "="
				}
			}
			fmt.Fprintf(b, "      '*%s[%s]%s' \\\n", name, quote.Replace(o.usage), value)
		}
	}
	fmt.Fprintf(b, "      %s'*:file:_files' ;;\n", first)
}

// Fish returns the completion script for fish.
func Fish(root *cli.Command, choices Choices) string {
	var b strings.Builder
	quote := strings.NewReplacer("'", `\'`, `\`, `\\`)
	flags := func(c *cli.Command, condition string) {
		for _, o := range options(c) {
			fmt.Fprintf(&b, "complete -c hamper -n '%s' -l %s", condition, o.long[0][2:])
			if o.short != "" {
				b.WriteString(" -s " + o.short[1:])
			}
			if o.takesPath() {
				b.WriteString(" -r")
			} else if o.value != "" {
				fmt.Fprintf(&b, " -x -a '%s'", strings.Join(choices[o.long[0]], " "))
			}
			fmt.Fprintf(&b, " -d '%s'\n", quote.Replace(o.usage))
		}
	}
	flags(root, "not __fish_seen_subcommand_from "+strings.Join(commandNames(root), " "))
	for _, c := range root.Subcommands {
		fmt.Fprintf(&b, "complete -c hamper -n __fish_use_subcommand -a %s -d '%s'\n", c.Name, quote.Replace(c.Usage))
		flags(c, "__fish_seen_subcommand_from "+c.Name)
	}
	return b.String()
}
