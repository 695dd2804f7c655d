package analyze

import "fmt"

// worthwhile is the least share of the size that a codec must save to be chosen
// over a simpler one.
const worthwhile = 0.03

// A choice is the recommended codec, with the reasons as sentences.
type choice struct {
	Codec   string   `json:"codec"`
	Flags   string   `json:"flags,omitempty"`
	Custom  bool     `json:"custom,omitempty"`
	Reasons []string `json:"reasons"`
}

func saving(size, base int64) float64 { return 1 - float64(size)/float64(base) }

// choose goes by sizes alone, so that a file always gets the same advice.
func choose(r *report) choice {
	if r.Size == 0 {
		return choice{Codec: "store", Reasons: []string{"The input is empty."}}
	}
	var standard, smallest, slow, ultra *result
	for i := range r.Codecs {
		switch c := &r.Codecs[i]; {
		case c.Error != "":
			continue
		case c.Codec == ultraCodec:
			ultra = c
		case c.slow:
			slow = c
		case smallest == nil || c.Size < smallest.Size:
			smallest = c
		}
		if c := &r.Codecs[i]; c.Codec == defaultCodec && !c.slow {
			standard = c
		}
	}
	if slow != nil && saving(smallest.Size, r.Size) < worthwhile && slow.Size < smallest.Size {
		smallest = slow
	}
	if saving(smallest.Size, r.Size) < worthwhile {
		why := "The data looks random, or is compressed already."
		if r.Size < 1024 {
			why = "The input is too short for a codec to pay its way."
		}
		if hint := r.ultraHint(ultra, &result{Size: r.Size}); hint != nil {
			return choice{Codec: "store", Reasons: append([]string{fmt.Sprintf("No quick codec saves as much as %.0f%%.", 100*worthwhile)}, hint...)}
		}
		return choice{Codec: "store", Reasons: []string{fmt.Sprintf("No codec saves as much as %.0f%%.", 100*worthwhile), why}}
	}

	chosen := smallest
	var reasons []string
	switch gain := saving(smallest.Size, standard.Size); {
	case gain <= 0:
		chosen = standard
		reasons = append(reasons, "It is the default, and no other quick codec is smaller.")
	case gain < worthwhile:
		chosen = standard
		reasons = append(reasons, fmt.Sprintf("It is the default, and %s is only %.1f%% smaller.", smallest.label(), 100*gain))
	default:
		reasons = append(reasons, fmt.Sprintf("It is %.1f%% smaller than %s, the default%s.", 100*gain, defaultCodec, r.pace(chosen, standard)))
	}
	reasons = append(reasons, explain(r, chosen))
	if slow != nil && saving(slow.Size, chosen.Size) >= worthwhile {
		reasons = append(reasons, fmt.Sprintf("If size matters most, %s is %.1f%% smaller still%s.",
			slow.label(), 100*saving(slow.Size, chosen.Size), r.pace(slow, chosen)))
	}
	return choice{chosen.Codec, chosen.Flags, chosen.Custom, append(reasons, r.ultraHint(ultra, chosen)...)}
}

// ultraHint is a sentence on what --ultra would save, if that is worthwhile.
func (r *report) ultraHint(ultra, chosen *result) []string {
	if ultra == nil || saving(ultra.Size, chosen.Size) < worthwhile {
		return nil
	}
	return []string{fmt.Sprintf("For the smallest archive, --ultra uses %s: it is %.1f%% smaller%s. It is as slow to read as to pack.",
		ultra.Codec, 100*saving(ultra.Size, chosen.Size), r.pace(ultra, chosen))}
}

// pace is a clause on a's encoding speed, if that is well below b's and the
// input is large enough for that to matter.
func (r *report) pace(a, b *result) string {
	if factor := quotient(b.EncodeMBps, a.EncodeMBps); factor >= 2 && r.Size >= 64<<10 {
		return fmt.Sprintf(", but takes %.0f times as long to encode", factor)
	}
	return ""
}

// explain names the property of the data that the chosen codec makes use of.
func explain(r *report, c *result) string {
	bits := 8 * float64(c.Size) / float64(r.Size)
	switch {
	case r.Symbols == 1:
		return "The input is one byte, repeated."
	case c.Prefix != nil && c.TableSize == 0:
		return "On this input a code table of its own costs more than it saves, and the built-in one needs no room."
	case c.Codec == "arithmetic" && r.commonestPct > 50:
		return fmt.Sprintf("One byte makes up %.1f%% of the input. A prefix code spends a whole bit on it; arithmetic coding spends less.", r.commonestPct)
	case bits >= r.Entropy*(1-worthwhile):
		return fmt.Sprintf("Repeated strings add little here: the gain is from uneven byte frequencies (%.2f bits a byte, for an entropy of %.2f).", bits, r.Entropy)
	case c.Prefix != nil || c.Codec == "arithmetic" || c.Codec == "fgk" || c.Codec == "vitter":
		return fmt.Sprintf("Byte frequencies change along the input, and following them gives %.2f bits a byte, below the entropy of %.2f.", bits, r.Entropy)
	}
	return fmt.Sprintf("The input repeats whole strings: that gives %.2f bits a byte, where one code for single bytes needs at least %.2f.", bits, r.Entropy)
}
