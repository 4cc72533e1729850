package npy

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/photoz-selfcal/photoz/internal/memory"
)

// Archive is an .npz file.
type Archive struct {
	members map[string]*zip.File
	// spent counts the bytes of the arrays read so far, which limit bounds.
	spent, limit float64
}

// OpenArchive lists the arrays of an .npz file, and reads none of them yet.
func OpenArchive(data []byte) (*Archive, error) {
	return OpenLargeArchive(bytes.NewReader(data), int64(len(data)), MaxBytes)
}

// OpenLargeArchive is [OpenArchive] for a file that stays on disk, and has another limit.
func OpenLargeArchive(file io.ReaderAt, size int64, limit float64) (*Archive, error) {
	z, err := zip.NewReader(file, size)
	if err != nil {
		return nil, fmt.Errorf("the .npz archive is truncated or damaged: %w", err)
	}
	a := &Archive{members: map[string]*zip.File{}, limit: limit}
	var total float64
	for _, member := range z.File {
		if strings.HasSuffix(member.Name, "/") || strings.HasPrefix(member.Name, "__MACOSX/") {
			continue
		}
		key := strings.TrimSuffix(member.Name, ".npy")
		if a.members[key] != nil {
			return nil, fmt.Errorf("the archive holds %q twice", key)
		}
		a.members[key] = member
		total += float64(member.UncompressedSize64)
	}
	if total > limit {
		return nil, fmt.Errorf("the archive unpacks to %.3g GiB; the limit is %.3g GiB", total/(1<<30), limit/(1<<30))
	}
	return a, nil
}

// Keys returns the names of the arrays, sorted.
func (a *Archive) Keys() []string { return slices.Sorted(maps.Keys(a.members)) }

// Header describes an array without reading its elements.
func (a *Archive) Header(key string) (h *Header, err error) {
	err = a.visit(key, func(header *Header, _ io.Reader) error {
		h = header
		return nil
	})
	return h, err
}

// Read reads one array.
func (a *Archive) Read(key string) (array *Array, err error) {
	err = a.visit(key, func(h *Header, elements io.Reader) (err error) {
		size := float64(Count(h.Shape) * max(h.width, 8))
		if a.spent += size; a.spent > a.limit {
			return fmt.Errorf("with it the arrays pass the limit of %.3g GiB", a.limit/(1<<30))
		}
		if err := memory.Check(size, "reading it", "use a larger machine, or a smaller file"); err != nil {
			return err
		}
		array, err = h.Read(elements)
		return err
	})
	return array, err
}

func (a *Archive) visit(key string, use func(h *Header, elements io.Reader) error) error {
	member := a.members[key]
	if member == nil {
		return fmt.Errorf("there is no array %q", key)
	}
	r, err := member.Open()
	if err != nil {
		return fmt.Errorf("array %q is damaged: %w", key, err)
	}
	defer func() { _ = r.Close() }()
	h, err := readHeader(r, a.limit)
	if err == nil {
		err = use(h, r)
	}
	if err != nil {
		return fmt.Errorf("array %q: %w", key, err)
	}
	return nil
}

// WriteArchive writes an .npz file. The same arrays give the same bytes.
func WriteArchive(w io.Writer, arrays map[string]*Array) error {
	z := zip.NewWriter(w)
	// Measured numbers hardly compress, so a slower level gains nothing.
	z.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
	earliest := time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, key := range slices.Sorted(maps.Keys(arrays)) {
		member, err := z.CreateHeader(&zip.FileHeader{Name: key + ".npy", Method: zip.Deflate, Modified: earliest})
		if err == nil {
			err = Write(member, arrays[key])
		}
		if err != nil {
			return fmt.Errorf("array %q: %w", key, err)
		}
	}
	return z.Close()
}
