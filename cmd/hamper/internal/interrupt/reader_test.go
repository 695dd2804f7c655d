package interrupt

import (
	"bytes"
	"context"
	"errors"
	"io"
	"testing"
	"testing/iotest"
)

func TestReaderPassesData(t *testing.T) {
	data := bytes.Repeat([]byte("hamper"), 100)
	if err := iotest.TestReader(Reader(t.Context(), bytes.NewReader(data)), data); err != nil {
		t.Error(err)
	}
}

type blocked struct {
	entered func()
	release chan struct{}
}

func (b blocked) Read([]byte) (int, error) {
	b.entered()
	<-b.release
	return 0, io.EOF
}

func TestReaderGivesUp(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	source := blocked{cancel, make(chan struct{})}
	defer close(source.release)
	if _, err := Reader(ctx, source).Read(make([]byte, 1)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
