package format

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func TestUnpackStopsAtTheLimit(t *testing.T) {
	var stored bytes.Buffer
	w := gzip.NewWriter(&stored)
	if _, err := w.Write(make([]byte, 1000)); errors.Join(err, w.Close()) != nil {
		t.Fatal("gzip failed")
	}
	if data, err := unpack(stored.Bytes(), 1000); err != nil || len(data) != 1000 {
		t.Errorf("at the limit: got %d bytes and %v", len(data), err)
	}
	if _, err := unpack(stored.Bytes(), 999); err == nil || !strings.Contains(err.Error(), "more than the limit") {
		t.Errorf("beyond the limit: got %v", err)
	}
}

func TestWritingStopsWhereReadingWould(t *testing.T) {
	w, megabyte := Readable(io.Discard), make([]byte, 1<<20)
	for range MaxBytes / len(megabyte) {
		if _, err := w.Write(megabyte); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := w.Write([]byte{0}); !errors.Is(err, photoz.ErrInput) {
		t.Errorf("one byte beyond the limit: got %v", err)
	}
}
