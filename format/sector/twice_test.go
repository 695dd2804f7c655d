package sector

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"
)

// The valid sectors of the two may be other ones, and so look like those of one archive.
func TestTwoArchivesOfOneIdentityStayTwoUnderBitErrors(t *testing.T) {
	t.Parallel()
	refused := 0
	for _, size := range []int{3000, 10_000, 30_000} {
		a, b := noise(1, size), noise(2, size)
		for _, second := range [][]byte{a, b} {
			input := slices.Concat(protect(t, 1, Standard(), a), protect(t, 1, Standard(), second))
			for seed := range uint64(40) {
				damaged := spoil(t, input, seed, fmt.Sprint("flips=", []float64{2e-4, 3e-4, 5e-4}[seed%3]))
				for _, m := range []*Medium{asFile(t, damaged), NewPipeMedium(t.Context(), bytes.NewReader(damaged))} {
					// Of three sectors, one may be too damaged to be found. Then nothing tells, and nothing is guessed.
					if err := expect(m, a, second); size == 3000 && errors.Is(err, ErrAmbiguous) {
						refused++
					} else if err != nil {
						t.Errorf("%d bytes, seed %d: %v", size, seed, err)
					}
				}
			}
		}
	}
	if refused > 8 {
		t.Errorf("%d of 160 readings of the smallest are ambiguous", refused)
	}
}

// The place of a volume's sectors is not that of a stray copy of one, far behind them.
func TestStraySectorDoesNotHealFromItsVolume(t *testing.T) {
	p := Protection{SectorSize: 512, Rows: 64, ParityPermille: 100, VolumeSize: 1 << 20}
	stream := noise(1, 2500)
	volume := protectVolumes(t, 1, p, stream)[0].b
	input := whole(slices.Concat(volume, noise(2, 2*len(volume)), volume[:512]))
	input[0].Number = 1
	if expect(NewMedium(t.Context(), input), stream, stream) == nil {
		t.Error("the archive is read twice")
	}
}

// One has only its data left, and the other only its parity. That also looks like one archive with bytes inserted.
func TestTwoArchivesOfOneIdentityWithNoPositionInCommon(t *testing.T) {
	t.Parallel()
	p, stream := Protection{SectorSize: 512, Rows: 64, ParityPermille: 100}, noise(1, 1800)
	archive, other := protect(t, 1, p, stream), protect(t, 1, p, noise(2, len(stream)))
	joined := func(second []byte) []byte { return slices.Concat(archive[:6*512], make([]byte, 8*512), second[7*512:]) }
	heals(t, "one archive", joined(archive), stream)
	for _, m := range []*Medium{asFile(t, joined(other)), asPipe(t, joined(other))} {
		if err := expect(m, stream); !errors.Is(err, ErrAmbiguous) {
			t.Errorf("two archives: %v", err)
		}
	}
}

func TestCopyThatStoppedInItsLastCheckRowsIsNotReadTwice(t *testing.T) {
	t.Parallel()
	stream := noise(1, 30_000)
	archive := protect(t, 1, Standard(), stream)
	for _, cut := range []int{20, 50, 100, 3000} {
		input := slices.Concat(archive[:len(archive)-cut], make([]byte, 6000), archive)
		for _, m := range []*Medium{asFile(t, input), asPipe(t, input)} {
			if err := expect(m, stream); !errors.Is(err, ErrAmbiguous) {
				t.Errorf("%d bytes before the end: %v", cut, err)
			}
		}
	}
	resumed := slices.Concat(archive[:len(archive)-20], archive[len(archive)-9000:][:6000], archive)
	if err := expect(asFile(t, resumed), stream); !errors.Is(err, ErrAmbiguous) {
		t.Errorf("resumed, and then restarted: %v", err)
	}
}
