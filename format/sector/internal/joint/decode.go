package joint

import (
	"context"
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/hamper-archive/hamper/format/buffer"
	"github.com/hamper-archive/hamper/format/parity"
)

const (
	// A solution is trusted at once if the odds against a chance one are 2^trusted.
	trusted = 20
	// sampleUnits is how many units a policy is tried on before all the others.
	sampleUnits = 4
	// Decode gives up after so many rounds, or so many tries for each place.
	maxRounds, maxTries = 48, 12
	// batchUnits is the most units that a worker takes at a time.
	batchUnits = 8
	// maxWorkers bounds the memory, whatever the number of cores.
	maxWorkers = 16
)

// A policy says what counts as erased. An erased symbol costs one parity sector
// whether it is right or wrong, and any other costs two if it is wrong.
type policy struct {
	erase doubt // sectors with this doubt or more
	least piece // and pieces below this state
}

// policies are in the order in which they are tried.
var policies = [...]policy{{foreign, present}, {dense, present}, {absent, present}, {flipped, present}, {foreign, blank}}

// A worker is the memory of one goroutine.
type worker struct {
	coder  parity.Coder
	shards [][]byte
	places [batchUnits * unitPlaces]parity.Place
	wrong  []bool // the sectors that it has changed
	tally
}

// A tally sums up some attempts at places.
type tally struct {
	solved int
	cost   int     // the most parity sectors that a solved place took
	odds   float64 // the best among the solutions that were not trusted; negative if none
}

// Decode solves the stripe in so many goroutines. It returns how many more sectors
// the stripe could have lost, at least. That is negative if it is beyond repair;
// even then some sectors may come out Checked. The work is bounded in proportion to
// the size of the stripe.
func (s *Stripe) Decode(ctx context.Context, threads int) (margin int, err error) {
	key := s.fingerprint()
	if outcome, ok := s.failures[key]; ok {
		copy(s.outcome, outcome)
		return -1, nil
	}
	if margin, err = s.decode(ctx, threads); margin < 0 && err == nil {
		s.noteFailure(key)
	}
	return margin, err
}

func (s *Stripe) decode(ctx context.Context, threads int) (margin int, err error) {
	s.prepare(min(max(threads, 1), maxWorkers))
	for round, first := 0, 0; ; round++ {
		if err := s.guessAll(ctx, policies[first].least); err != nil {
			return -1, err
		}
		if s.parity() == 0 && s.count(flipped) == 0 || !slices.ContainsFunc(s.open, func(places uint32) bool { return places != 0 }) {
			s.finish(true)
			return s.margin, nil
		}
		if round < maxRounds && s.budget > 0 && s.parity() > 0 {
			if first, err = s.advance(ctx, first, round > 0); err != nil {
				return -1, err
			}
			if first >= 0 {
				continue
			}
		}
		s.finish(false)
		return -1, nil
	}
}

func (s *Stripe) prepare(threads int) {
	n, units := len(s.sectors), s.shape.units()
	s.guesses, s.erased = buffer.Resize(s.guesses, len(s.merged)), resize(s.erased, n*units)
	s.open, s.sure = resize(s.open, units), s.shape.fixedBits(s.sure)
	for u := range s.open {
		s.open[u] = math.MaxUint32
	}
	s.margin, s.budget = s.parity(), maxTries*units*unitPlaces
	for len(s.workers) < threads {
		s.workers = append(s.workers, new(worker))
	}
	s.workers = s.workers[:threads]
	for _, w := range s.workers {
		w.wrong = resize(w.wrong, n)
		clear(w.wrong)
	}
}

// finish settles the outcomes.
func (s *Stripe) finish(solved bool) {
	for i, outcome := range s.outcome {
		changed := slices.ContainsFunc(s.workers, func(w *worker) bool { return w.wrong[i] })
		switch {
		case outcome == Valid && changed && solved:
			s.outcome[i] = Replaced
		case outcome == Valid && changed:
			s.outcome[i] = Lost
		case outcome == Valid, outcome == Checked && s.shape.sumHolds(s.sectors[i].bytes):
		case solved:
			s.outcome[i] = Mended
		default:
			s.outcome[i] = Lost
		}
	}
}

// count returns the number of sectors with at least some doubt.
func (s *Stripe) count(least doubt) (n int) {
	for i := range s.sectors {
		if s.sectors[i].doubt >= least {
			n++
		}
	}
	return n
}

// each calls work for the numbers below n, on all workers.
func (s *Stripe) each(ctx context.Context, n int, work func(w *worker, i int) error) error {
	var group errgroup.Group
	var next atomic.Int64
	for _, w := range s.workers[:min(len(s.workers), n)] {
		group.Go(func() (err error) {
			for i := int(next.Add(1) - 1); i < n && err == nil; i = int(next.Add(1) - 1) {
				if err = context.Cause(ctx); err == nil {
					err = work(w, i)
				}
			}
			return err
		})
	}
	return group.Wait()
}

func (s *Stripe) guessAll(ctx context.Context, least piece) error {
	const batch = 64
	return s.each(ctx, (len(s.sectors)+batch-1)/batch, func(_ *worker, b int) error {
		for i := b * batch; i < min((b+1)*batch, len(s.sectors)); i++ {
			s.guess(i, least)
		}
		return nil
	})
}

// advance solves more places, and returns the policy that did so, or -1. It starts
// with the first, for which the guesses are ready, and which may have proven itself.
// If no policy finds a solution to be trusted, it takes the likeliest of the others.
func (s *Stripe) advance(ctx context.Context, first int, proven bool) (int, error) {
	type effect struct {
		erased int
		least  piece
	}
	var tried []effect
	best, odds, fresh := -1, -1.0, true
	for n := range policies {
		i := (first + n) % len(policies)
		p := policies[i]
		e := effect{s.count(p.erase), p.least}
		if e.erased > s.parity() || slices.Contains(tried, e) || p.least == blank && !s.hasBlanks() {
			continue
		}
		if !fresh || p.least != policies[first].least {
			if err := s.guessAll(ctx, p.least); err != nil {
				return -1, err
			}
		}
		tried, fresh = append(tried, e), false
		t, err := s.attempt(ctx, p, trusted, !proven || n > 0)
		if err != nil || t.solved > 0 {
			return i, err
		}
		if t.odds > odds {
			best, odds = i, t.odds
		}
	}
	if best < 0 {
		return -1, nil
	}
	if err := s.guessAll(ctx, policies[best].least); err != nil {
		return -1, err
	}
	_, err := s.attempt(ctx, policies[best], odds, false)
	return best, err
}

func (s *Stripe) hasBlanks() bool {
	return slices.ContainsFunc(s.sectors, func(t sector) bool {
		return t.doubt != valid && t.doubt != absent && slices.Contains(t.pieces, blank)
	})
}

// attempt tries the open places under a policy, and keeps the solutions that have
// the given odds. With sample set, it stops early if a few units yield nothing.
func (s *Stripe) attempt(ctx context.Context, p policy, odds float64, sample bool) (tally, error) {
	var units []int
	for u, places := range s.open {
		if places != 0 {
			units = append(units, u)
		}
	}
	t := tally{odds: -1}
	if sample && len(units) > sampleUnits {
		var few []int
		for n := sampleUnits - 1; n >= 0; n-- {
			i := (2*n + 1) * (len(units) + len(few)) / (2 * sampleUnits)
			few, units = append(few, units[i]), slices.Delete(units, i, i+1)
		}
		if err := s.correctUnits(ctx, p, odds, few, &t); err != nil || t.solved == 0 {
			return t, err
		}
	}
	err := s.correctUnits(ctx, p, odds, units, &t)
	return t, err
}

// correctUnits hands the units to the workers, neighbours together, and adds to t.
func (s *Stripe) correctUnits(ctx context.Context, p policy, odds float64, units []int, t *tally) error {
	var batches []Stretch
	widest := min((len(units)+len(s.workers)-1)/len(s.workers), batchUnits)
	for _, u := range units {
		s.budget -= bits.OnesCount32(s.open[u])
		if last := len(batches) - 1; last >= 0 && batches[last].End == u && u-batches[last].Start < widest {
			batches[last].End++
		} else {
			batches = append(batches, Stretch{u, u + 1})
		}
	}
	for _, w := range s.workers {
		w.tally = tally{odds: -1}
	}
	err := s.each(ctx, len(batches), func(w *worker, i int) error { return s.correct(w, p, odds, batches[i].Start, batches[i].End) })
	for _, w := range s.workers {
		t.solved, t.odds, s.margin = t.solved+w.solved, max(t.odds, w.odds), min(s.margin, s.parity()-w.cost)
	}
	return err
}

// correct lets the parity work on the open places of the units from first up to end.
func (s *Stripe) correct(w *worker, p policy, odds float64, first, end int) error {
	places := w.places[:(end-first)*unitPlaces]
	for k := range places {
		places[k].Skip, places[k].Erased = s.open[first+k/unitPlaces]>>(k%unitPlaces)&1 == 0, places[k].Erased[:0]
	}
	w.shards = w.shards[:0]
	for i := range s.sectors {
		w.shards = append(w.shards, s.shape.payload(s.guessOf(i))[first*unitSize:end*unitSize])
		for u := first; u < end; u++ {
			erased := s.open[u]
			if s.sectors[i].doubt < p.erase {
				erased &= s.erasedOf(i)[u]
			}
			for ; erased != 0; erased &= erased - 1 {
				if place := &places[(u-first)*unitPlaces+bits.TrailingZeros32(erased)]; len(place.Erased) <= s.parity() {
					place.Erased = append(place.Erased, uint16(i))
				}
			}
		}
	}
	if err := w.coder.Correct(w.shards[:s.data], w.shards[s.data:], places); err != nil {
		return err
	}
	for u := first; u < end; u++ {
		var solved, refused uint32
		if p.least == blank { // Blank pieces agree with each other even if they are lost, and so outvote no checksum.
			refused = s.changesToValid(u)
		}
		for t, place := range places[(u-first)*unitPlaces:][:unitPlaces] {
			if place.Errors < 0 || refused>>t&1 != 0 {
				continue
			}
			if o := s.odds(place.Errors, len(place.Erased)); o < odds {
				w.odds = max(w.odds, o)
				continue
			}
			solved |= 1 << t
			w.solved, w.cost = w.solved+1, max(w.cost, 2*place.Errors+len(place.Erased))
		}
		if solved != 0 {
			s.keep(u, solved, w.wrong)
		}
	}
	return nil
}

// odds returns log2 of the odds against a place of noise having a solution with so
// many errors: 16 bits for each parity symbol to spare, less the ways to place them.
func (s *Stripe) odds(errors, erased int) float64 {
	logFactorial := func(n int) float64 {
		v, _ := math.Lgamma(float64(n + 1))
		return v / math.Ln2
	}
	n := len(s.sectors) - erased
	return float64(16*(s.parity()-erased-errors)) - (logFactorial(n) - logFactorial(n-errors) - logFactorial(errors))
}
