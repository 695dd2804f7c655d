package sector

// Healing counts the damage that was met.
type Healing struct {
	BitsCorrected    int64 // by the Hamming code
	SectorsCorrected int64 // the sectors that those bits were in
	SectorsLost      int64 // missing, unreadable or beyond the Hamming code; data or parity
	SectorsRebuilt   int64 // from parity
	SectorsMoved     int64 // found away from their place, or in another copy
	ForeignBytes     int64 // by which the input is longer than the archive
	ReadErrors       int64
	SectorsMended    int64 // those of the lost that took both codes together, or several copies
	SectorsStale     int64 // those of the lost that are valid, but left from another archive with the same id
}

// Any reports whether there was any damage.
func (h Healing) Any() bool { return h != Healing{} }

func (h *Healing) add(more Healing) {
	h.BitsCorrected += more.BitsCorrected
	h.SectorsCorrected += more.SectorsCorrected
	h.SectorsLost += more.SectorsLost
	h.SectorsRebuilt += more.SectorsRebuilt
	h.SectorsMoved += more.SectorsMoved
	h.SectorsMended += more.SectorsMended
	h.SectorsStale += more.SectorsStale
	h.ForeignBytes += more.ForeignBytes
}
