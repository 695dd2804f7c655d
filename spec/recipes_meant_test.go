package spec

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/hamper-archive/hamper/format"
	"github.com/hamper-archive/hamper/format/armor"
	"github.com/hamper-archive/hamper/format/sector"
)

// part returns the bytes from one address up to another, or to the end for -1.
func part(whole func() []byte, from, to int) func() []byte {
	return func() []byte {
		if b := whole(); to >= 0 {
			return b[from:to]
		}
		return whole()[from:]
	}
}

// writtenOver puts some bytes in the place of others, from an address on.
func writtenOver(older func() []byte, at int, newer func() []byte) func() []byte {
	return func() []byte {
		a, b := older(), newer()
		return slices.Concat(a[:at], b, a[min(at+len(b), len(a)):])
	}
}

func asText(input func() []byte) func() []byte {
	return func() []byte {
		var b bytes.Buffer
		w := armor.NewWriter(&b)
		must(w.Write(input()))
		check(w.Close())
		return b.Bytes()
	}
}

// inOrder returns the volumes with some indexes.
func inOrder(volumes [][]byte, indexes []int) (some [][]byte) {
	for _, i := range indexes {
		some = append(some, volumes[i])
	}
	return some
}

// meant has the scenarios of "Which archive is meant", by its clauses.
func (c *cookbook) meant() {
	const size = 512
	var (
		a           = archive(1, small, noise(1, 3900))                                                             // 12 data sectors, 9 of parity
		b           = archive(2, small, noise(2, 900))                                                              // 4 and 9
		tiny        = archive(3, small, []byte("tiny"))                                                             // 2 and 9
		brief       = archive(4, smallWithoutParity, []byte("brief"))                                               // 2 and none
		large       = archive(5, but(small, func(p *sector.Protection) { p.ParityPermille = 1000 }), pattern(7000)) // 20 and 20
		unprotected = bare(6, []byte("unprotected"))
	)
	heals := func(name string, input func() []byte) { c.add("damaged/"+name, success, input) }
	doubts := func(name string, input func() []byte) { c.add("invalid/"+name, ambiguous, input) }
	chosen := func(name, result string, id byte, input func() []byte) {
		c.add(name, result, input)
		(*c)[len(*c)-1].keys.Choose = fmt.Sprintf("%x", [8]byte{id})
	}

	heals("repeat-last-sector", together(a, part(a, 20*size, -1)))
	heals("repeat-last-sector-of-a-small-archive", together(tiny, part(tiny, 10*size, -1)))
	heals("repeat-all-but-the-first-sector", together(tiny, part(tiny, size, -1)))
	heals("repeat-middle-sector", together(part(a, 0, 5*size), part(a, 4*size, -1)))
	heals("repeat-copy-restarted", together(part(a, 0, 15*size), a))
	heals("repeat-copy-restarted-twice", together(part(a, 0, 18*size), part(a, 0, 7*size), a))
	heals("repeat-copy-restarted-three-times", together(part(a, 0, 20*size), part(a, 0, 20*size), part(a, 0, 20*size), a))
	heals("repeat-copy-restarted-in-its-last-check-rows-and-again", together(part(a, 0, 21*size-1), part(a, 0, 18*size), a))
	heals("repeat-copy-restarted-inside-a-sector", together(part(a, 0, 3000), a))
	heals("repeat-copy-restarted-inside-the-first-sector", together(part(a, 0, 100), a))
	heals("repeat-copy-restarted-before-the-last-sector", together(part(a, 0, 20*size), a))
	heals("repeat-twice-first-with-a-byte-lost-in-its-last-check-rows", together(harmed(a, "delete=10720:1"), a))
	heals("repeat-copy-restarted-in-its-last-sector-and-in-its-first", together(part(a, 0, 21*size-200), part(a, 0, 300), a))
	heals("repeat-copy-restarted-in-its-last-sector-and-twice-in-its-first", together(part(a, 0, 21*size-200), part(a, 0, 300), part(a, 0, 450), a))
	spread := func() [][]byte {
		return packVolumes(storing(1, but(small, func(p *sector.Protection) { p.Spread = 5 })), fileItem("f", noise(1, 2700)))
	}
	for name, order := range map[string][]int{
		"restarted":              {0, 1, 2, 3, 0, 1, 2, 3, 4},
		"restarted-after-one":    {0, 0, 1, 2, 3, 4},
		"resumed-at-the-second":  {0, 1, 2, 3, 1, 2, 3, 4},
		"restarted-out-of-order": {1, 0, 1, 0, 4, 2, 3},
		"twice-out-of-order":     {1, 0, 2, 3, 4, 1, 0, 2, 3, 4},
		"last-again":             {0, 1, 2, 3, 4, 4},
	} {
		heals("repeat-joined-spread-volumes-"+name, func() []byte { return slices.Concat(inOrder(spread(), order)...) })
	}
	joined := func() []byte { return slices.Concat(spread()...) }
	nearlyWhole := func() []byte { return joined()[:len(joined())-700] }
	heals("repeat-joined-spread-volumes-restarted-twice-in-the-last", together(nearlyWhole, nearlyWhole, joined))
	for name, order := range map[string][]int{"second-for-the-first": {1, 1, 2, 3, 4}, "first-for-the-last": {0, 1, 2, 3, 0}} {
		*c = append(*c, recipe{name: "damaged/volumes-" + name, result: success, make: func() [][]byte { return inOrder(spread(), order) }})
	}
	heals("repeat-twice-second-cut", together(a, part(a, 0, 15*size)))
	heals("repeat-twice-in-armor-first-cut", together(asText(part(a, 0, 15*size)), asText(a)))
	heals("repeat-twice-first-with-a-byte-lost-in-its-last-sector", together(harmed(a, "delete=10400:1"), a))
	heals("repeat-twice-first-with-bytes-lost-in-its-last-sectors", together(harmed(a, "delete=9000:1500"), a))
	doubts("repeat-twice-in-armor-second-without-its-head", together(asText(a), asText(part(a, 700, -1))))
	chosen("valid/chosen-twice-in-armor-second-without-its-head", success, 1, together(asText(a), asText(part(a, 700, -1))))
	heals("repeat-start-in-a-text-of-its-own", together(asText(part(a, 0, 5*size)), asText(a)))
	heals("repeat-end-in-a-text-of-its-own", together(asText(a), asText(part(a, 11*size, -1))))
	doubts("repeat-twice-in-armor-second-with-just-over-half", together(asText(a), asText(part(a, 10*size, -1))))
	c.add("valid/one-archive-in-two-texts", success, together(asText(part(a, 0, 3000)), asText(part(a, 3000, -1))))
	doubts("repeat-twice-first-without-its-end-second-without-its-start", together(harmed(a, "burst=7168:3584"), harmed(a, "burst=0:3584")))
	doubts("repeat-twice-second-without-its-first-byte", together(a, part(a, 1, -1)))
	doubts("repeat-twice-second-with-a-bad-start-and-a-byte-lost", together(a, harmed(a, "burst=0:512", "delete=700:1")))
	doubts("repeat-twice-second-with-most-of-its-middle-lost", together(a, harmed(a, "delete=300:8000")))
	doubts("repeat-twice-with-bytes-lost-in-a-burst-between", harmed(together(a, a), "burst=10240:1536", "delete=10700:100"))
	heals("repeat-copy-resumed-inside-its-first-sector", together(part(a, 0, 20*size+100), part(a, 100, -1)))
	heals("repeat-copy-resumed-twice", together(part(a, 0, 5*size+90), part(a, 2*size, 19*size+7), part(a, size, -1)))
	heals("repeat-copy-resumed-and-restarted", together(part(a, 0, 19*size), part(a, 6*size, 10*size), a))
	heals("repeat-last-sector-after-padding", together(harmed(a, "pad=512"), part(a, 20*size, -1)))
	complementing := together(harmed(a, "burst=5632:5120"), harmed(a, "burst=512:2048", "burst=7680:3072"))
	doubts("repeat-twice-recoverable-only-together", complementing)
	chosen("damaged/chosen-twice-recoverable-only-together", success, 1, complementing)
	doubts("repeat-joined-spread-volumes-one-time-without-a-volume", func() []byte { return slices.Concat(inOrder(spread(), []int{0, 1, 2, 4, 0, 1, 2, 3, 4})...) })
	doubts("repeat-copy-restarted-twice-with-a-bad-sector-between", together(part(a, 0, 20*size), harmed(part(a, 0, 7*size), "burst=0:512"), a))
	doubts("repeat-copy-restarted-after-other-bytes", together(part(a, 0, 21*size-200), literal(strings.Repeat("\x00", 1000)), a))
	doubts("repeat-twice-second-beyond-repair-and-without-its-start", together(a, harmed(a, "burst=0:5120", "delete=0:4500")))
	doubts("repeat-recoverable-from-few-sectors", together(tiny, part(tiny, 0, 3*size)))
	doubts("repeat-last-sector-in-front", together(part(a, 20*size, -1), a))
	doubts("repeat-with-other-contents", together(part(a, 0, 20*size), archive(1, small, noise(9, 3900))))
	c.add("invalid/repeat-twice-second-beyond-repair", lost, together(a, part(a, 0, 3*size)))
	c.add("invalid/repeat-unprotected-copy-restarted", lost, together(part(unprotected, 0, 300), unprotected))

	doubts("over-smaller-whole", writtenOver(large, 0, b))
	doubts("over-smaller-with-a-bad-sector", writtenOver(large, 0, harmed(b, "burst=512:512")))
	doubts("over-smaller-first-sector-unwritten", writtenOver(large, size, part(b, size, -1)))
	doubts("over-smaller-last-sector-unwritten", writtenOver(large, 0, part(b, 0, 12*size)))
	doubts("over-smaller-with-a-byte-lost", harmed(writtenOver(large, 0, b), "delete=700:1"))
	doubts("over-smaller-with-a-byte-lost-in-its-last-sector", harmed(writtenOver(large, 0, b), "delete=6300:1"))
	doubts("over-smaller-with-bytes-inserted-after-it", harmed(writtenOver(large, 0, unprotected), "insert=1000:9"))
	doubts("over-smaller-unprotected", writtenOver(large, 0, unprotected))
	doubts("over-smaller-head-cut-on-unprotected", writtenOver(bare(9, noise(9, 9000)), 0, part(tiny, 100, -1)))
	doubts("over-smaller-armored", writtenOver(large, 0, asText(unprotected)))
	doubts("over-smaller-beyond-repair", writtenOver(large, 0, harmed(bare(9, noise(9, 2000)), "burst=1000:2")))
	doubts("over-smaller-armored-first-sector-unwritten", writtenOver(large, size, part(asText(tiny), size, -1)))
	doubts("over-smaller-both-armored", asText(writtenOver(large, 0, b)))
	doubts("over-smaller-old-beyond-repair", writtenOver(a, 0, b))
	doubts("over-larger-partly-both-recoverable", writtenOver(b, 0, part(archive(7, small, noise(7, 1300)), 0, 7*size)))
	doubts("over-the-end", writtenOver(large, 38*size, brief))
	heals("over-larger-first-sector-unwritten", writtenOver(b, size, part(a, size, -1)))
	heals("over-hardly-begun", writtenOver(large, 0, part(a, 0, 3*size)))
	heals("over-the-middle", writtenOver(large, 5*size, b))
	heals("over-the-middle-unprotected", writtenOver(large, 5*size+77, unprotected))
	heals("over-text-a-first-sector", writtenOver(asText(large), 5*size, part(a, 0, size)))
	heals("over-text-two-later-sectors", writtenOver(asText(large), 5*size, part(a, 5*size, 7*size)))
	heals("over-text-its-own-sector", writtenOver(asText(large), 5*size, part(large, 5*size, 6*size)))
	unended := harmed(asText(large), "tail=100")
	heals("over-text-without-its-end-marker", writtenOver(unended, 5*size, part(a, 5*size, 7*size)))
	c.add("invalid/lost-after-text-without-its-end-marker", lost, together(unended, part(a, 0, 5*size), literal("Some prose.\n")))
	c.add("invalid/lost-between-two-cut-texts", lost, func() []byte {
		first, second := bytes.SplitAfter(asText(large)(), []byte("\n")), bytes.SplitAfter(asText(b)(), []byte("\n"))
		return slices.Concat(slices.Concat(first[:len(first)-5]...), a()[:5*size], []byte("\n"), slices.Concat(second[3:]...))
	})
	doubts("between-sectors-after-a-cut", together(part(large, 0, 5*size), brief, part(large, 10*size, -1)))
	doubts("between-sectors", together(part(large, 0, 5*size), b, part(large, 5*size, -1)))
	chosen("damaged/chosen-newer", success, 2, writtenOver(large, 0, harmed(b, "burst=512:512")))
	chosen("damaged/chosen-older", success, 5, writtenOver(large, 0, b))
	chosen("valid/chosen-of-three", success, 2, together(tiny, b, unprotected))
	chosen("valid/chosen-armored", success, 6, together(tiny, asText(unprotected), asText(brief)))
	storingText := bare(7, asText(brief)())
	chosen("valid/chosen-armored-beside-its-stored-copies", success, 4, together(storingText, asText(brief), storingText))
	chosen("valid/chosen-repeat-counts-once", success, 3, together(tiny, part(tiny, 0, 3*size)))
	chosen("invalid/chosen-unprotected-older", lost, 9, writtenOver(bare(9, noise(9, 2000)), 0, unprotected))
	chosen("invalid/chosen-beyond-repair", lost, 1, writtenOver(a, 0, b))
	chosen("invalid/chosen-absent", notArchive, 9, b)

	heals("bytes-inserted-in-the-first-block-header", harmed(a, "insert=80:512"))
	file := together(tiny, literal("\n"), unprotected, literal("\n"))
	heals("concat-then-stored", together(file, func() []byte { return archive(8, sector.Standard(), file()[len(tiny())-100:])() }))
	ruined := changed(func() []byte { return bare(7, asText(brief)())() }, func(b []byte) {
		for at := bytes.Index(b, []byte(format.BlockMagic)); at >= 0; at = bytes.Index(b, []byte(format.BlockMagic)) {
			b[at+1] ^= 1
		}
	})
	c.add("invalid/stored-armor-in-a-ruined-host-after-armor", corrupt, together(asText(tiny), ruined))
	heals("repeat-start-with-flipped-id", together(changed(part(a, 0, 300), func(b []byte) { b[9] ^= 1 }), a))

	strong := archive(9, sector.Protection{SectorSize: 4096, Rows: 64, ParityPermille: 250}, []byte("strong"))
	heals("stored-sector-without-its-check-rows", harmed(func() []byte { return archive(8, sector.Standard(), strong())() }, "head=1"))
	for name, inner := range map[string]func() []byte{"protected": brief, "unprotected": unprotected, "armored": asText(unprotected)} {
		outer := func() []byte { return archive(8, sector.Standard(), inner())() }
		heals("stored-"+name+"-head-cut", harmed(outer, "head=100"))
		heals("stored-"+name+"-bytes-deleted", harmed(outer, "delete=60:100"))
		heals("stored-"+name+"-bytes-inserted", harmed(outer, "insert=60:5000"))
		heals("stored-"+name+"-without-header-or-place", harmed(outer, "burst=0:16", "insert=4096:4096"))
		heals("stored-"+name+"-copy-restarted", together(part(outer, 0, 3000), outer))
		id := map[string]byte{"protected": 4, "unprotected": 6, "armored": 6}[name]
		host := harmed(func() []byte { return archive(8, sector.Standard(), append(inner(), noise(8, 2500)...))() }, "burst=2000:500:noise")
		chosen("valid/chosen-"+name+"-beside-a-damaged-host", success, id, together(inner, host))
		chosen("valid/chosen-"+name+"-after-a-damaged-host", success, id, together(host, inner))
		amid := func() []byte { return slices.Concat(noise(7, 4000), inner(), noise(8, 6500)) }
		for kind, whole := range map[string]func() []byte{
			"an-unprotected-host":  func() []byte { return bare(8, amid())() },
			"a-host-beyond-repair": func() []byte { return archive(8, sector.Protection{SectorSize: 4096, Rows: 512}, amid())() },
		} {
			host := harmed(whole, "burst=6500:500:noise")
			chosen("valid/chosen-"+name+"-after-"+kind, success, id, together(host, inner))
			chosen("valid/chosen-"+name+"-before-"+kind+"-in-armor", success, id, together(inner, asText(host)))
		}
		heals("stored-"+name+"-after-another", together(tiny, harmed(outer, "burst=0:100")))
	}

	c.add("invalid/stored-armored-in-what-has-no-header-left", corrupt, changed(func() []byte { return bare(8, asText(brief)())() }, func(b []byte) {
		for i := range b {
			if bytes.HasPrefix(b[i:], []byte(format.BlockMagic)) {
				b[i+8]++
			}
		}
	}))

	heals("concat-tail-cut-by-more-than-the-next", together(part(a, 0, 13*size), brief, b))
	heals("concat-tail-cut-inside-a-sector", together(part(a, 0, 15*size+77), b))
	heals("concat-bytes-inserted-into-the-id", together(b, harmed(a, "insert=6:700")))
	heals("concat-armor-in-check-rows", together(part(a, 0, 15*size-20), asText(tiny)))
	doubts("concat-unprotected-over-unprotected", together(tiny, writtenOver(bare(9, noise(9, 2000)), 0, unprotected)))
	heals("concat-head-cut", together(a, part(b, 3*size+77, -1)))
	heals("concat-tail-and-head-cut", together(part(a, 0, 15*size), part(b, 2*size, -1)))
	heals("concat-head-zeroed", together(unprotected, harmed(b, "burst=0:2048"), tiny))
	doubts("concat-tail-cut-by-just-the-next", together(part(a, 0, 19*size), brief))
	c.add("invalid/concat-first-beyond-repair", lost, together(part(a, 0, 5*size), b))
	c.add("valid/concat-armor-then-binary", success, together(asText(tiny), b))
	c.add("valid/concat-binary-then-armor", success, together(b, asText(tiny)))
	c.add("valid/concat-armor-between-unprotected", success, together(unprotected, asText(brief), bare(7, []byte("last"))))
	heals("concat-tail-cut-then-armor", together(part(a, 0, 15*size), asText(tiny)))
	c.add("invalid/concat-armor-without-its-start", corrupt, together(b, func() []byte {
		_, rest, _ := strings.Cut(string(asText(tiny)()), "\n")
		return []byte(rest)
	}))

	// A set is packed over an older one, of which a volume stays.
	inVolumes := but(small, func(p *sector.Protection) { p.VolumeSize = 6 * size })
	overOlderSet := func(name, result string, older sector.Protection, olderSize, stays int) {
		*c = append(*c, recipe{name: name, result: result, make: func() [][]byte {
			files := packVolumes(storing(1, older), fileItem("f", noise(1, olderSize)))
			newer := packVolumes(storing(2, inVolumes), fileItem("f", noise(2, 2700)))
			if stays < len(newer) {
				return slices.Replace(newer, stays, stays+1, files[stays])
			}
			return append(newer, files[stays:]...)
		}})
	}
	overOlderSet("damaged/volumes-last-of-an-older-set", success, inVolumes, 6000, 2)
	overOlderSet("invalid/volumes-of-an-older-set-follow", ambiguous, inVolumes, 6000, 3)
	overOlderSet("invalid/volumes-of-a-recoverable-set-follow", ambiguous, but(inVolumes, func(p *sector.Protection) { p.ParityPermille = 4000 }), 1500, 3)
}
