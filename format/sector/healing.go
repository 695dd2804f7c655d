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
}

// Any reports whether there was any damage.
func (h Healing) Any() bool { return h != Healing{} }

func (h *Healing) add(more Healing) {
	h.BitsCorrected += more.BitsCorrected
	h.SectorsCorrected += more.SectorsCorrected
	h.SectorsLost += more.SectorsLost
	h.SectorsRebuilt += more.SectorsRebuilt
	h.SectorsMoved += more.SectorsMoved
	h.ForeignBytes += more.ForeignBytes
}
