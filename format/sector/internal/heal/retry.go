package heal

import "github.com/hamper-archive/hamper/format/sector/internal/geometry"

// A retrier asks the medium again for sectors that are needed. Two reads of one
// place may differ.
type retrier struct {
	*Archive
	layout    *geometry.Layout
	fruitless int // reads in a row that gave bytes, but no valid sector
}

// steady is how many fruitless reads show a medium that gives the same bytes each time.
const steady = 32

// retry reads a sector anew, wherever it may stand, and reports whether it has come.
func (r *retrier) retry(sector []byte, position int64) (bool, error) {
	if r.isStale(position) {
		return false, nil
	}
	for _, address := range r.guess(position) {
		n, bad, err := r.In.Read(sector, address)
		if err == nil && n == len(sector) && (bad.Err != nil || r.fruitless < steady) {
			n, bad, err = r.In.Reread(sector, address)
		} else {
			n = 0
		}
		switch {
		case err != nil:
			return false, err
		case n < len(sector):
		case r.check(sector, position, r.layout, false):
			r.fruitless = 0
			r.mu.Lock()
			defer r.mu.Unlock()
			if r.gone.remove(position); !r.presumed {
				r.put(position, address)
			}
			return true, nil
		case bad.Err == nil:
			r.fruitless++
		}
	}
	return false, nil
}

// insist is retry for a sector that was valid a moment ago.
func (r *retrier) insist(sector []byte, position int64) (ok bool, err error) {
	for tries := 0; !ok && err == nil && tries <= r.Retries; tries++ {
		ok, err = r.retry(sector, position)
	}
	return ok, err
}

// guess returns where a sector that was not found may stand: at home, or in line
// with the next that was.
func (a *Archive) guess(position int64) (addresses []int64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	home := a.Home(position)
	if home >= 0 {
		addresses = append(addresses, home)
	}
	if next, ok := a.table.next(position); ok && a.Spread == 0 {
		address, _ := a.table.find(next)
		if address -= (next - position) * a.Size(); address != home && address >= 0 {
			addresses = append(addresses, address)
		}
	}
	return addresses
}
