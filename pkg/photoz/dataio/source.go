package dataio

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/photoz-selfcal/photoz/internal/invalid"
)

// Source names a file that was read.
type Source struct {
	Path string `json:"path"`
	// SHA256 is the hash of the file as it is stored, as sha256sum prints it.
	SHA256 string `json:"sha256"`
}

// SourceOf hashes the file at path.
func SourceOf(path string) (Source, error) {
	file, _, err := openFile(path)
	if err != nil {
		return Source{}, inFile(path, err)
	}
	defer func() { _ = file.Close() }()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return Source{}, inFile(path, err)
	}
	return Source{Path: path, SHA256: hex.EncodeToString(hash.Sum(nil))}, nil
}

// inFile marks err as bad input, and says which file it is about.
func inFile(path string, err error) error {
	if pathErr, ok := err.(*fs.PathError); ok { //nolint:errorlint // A wrapped one has more to say.
		err = pathErr.Err
	}
	return invalid.Errorf("%s: %w", path, err)
}

// openFile also returns the size of the file, which is 0 for a pipe.
func openFile(path string) (*os.File, int64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, 0, err
	}
	if info.IsDir() {
		return nil, 0, errors.New("it is a folder, not a file")
	}
	file, err := os.Open(path)
	return file, info.Size(), err
}

// stream reads a file of any size, unwrapping gzip.
type stream struct {
	*bufio.Reader
	kind    kind
	file    *os.File
	gzipped bool
	// size counts the stored bytes, and is 0 for a pipe.
	size   int64
	stored countingReader
}

const streamBuffer = 1 << 16

// open starts to read a file. Its errors do not name the file: see inFile.
func open(path string) (*stream, error) {
	file, size, err := openFile(path)
	if err != nil {
		return nil, err
	}
	s := &stream{file: file, size: size, stored: countingReader{r: file}}
	if err := s.start(); err != nil {
		_ = file.Close()
		return nil, err
	}
	return s, nil
}

func (s *stream) start() error {
	s.Reader = bufio.NewReaderSize(&s.stored, streamBuffer)
	if head, _ := s.Peek(len(gzipMagic)); string(head) == gzipMagic {
		unpacked, err := gunzip(s.Reader)
		if err != nil {
			return err
		}
		s.Reader, s.gzipped = bufio.NewReaderSize(unpacked, streamBuffer), true
	}
	head, err := s.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	s.kind, err = recognise(head)
	return err
}

// consumed counts the stored bytes read so far.
func (s *stream) consumed() int64 { return s.stored.count }

func (s *stream) Close() error { return s.file.Close() }

type countingReader struct {
	r     io.Reader
	count int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.count += int64(n)
	return n, err
}

// gzipReader explains its errors, so that no reader above it can take a cut
// stream for the end of the file.
type gzipReader struct{ r io.Reader }

func gunzip(r io.Reader) (io.Reader, error) {
	unpacked, err := gzip.NewReader(r)
	if err != nil {
		return nil, gzipFault(err)
	}
	return gzipReader{unpacked}, nil
}

func (g gzipReader) Read(p []byte) (int, error) {
	n, err := g.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = gzipFault(err)
	}
	return n, err
}

func gzipFault(err error) error {
	return fmt.Errorf("the gzip stream is truncated or damaged (%s)", err.Error())
}

// content is a whole file in memory, with gzip unwrapped.
type content struct {
	data   []byte
	kind   kind
	source Source
}

var errTooLarge = fmt.Errorf("it holds more than the limit of %d GiB, once decompressed", maxBytes>>30)

// load reads a whole file. Its errors do not name the file: see inFile.
func load(path string) (*content, error) {
	file, size, err := openFile(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	if size > maxBytes {
		return nil, errTooLarge
	}
	stored := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	if _, err := stored.ReadFrom(io.LimitReader(file, maxBytes+1)); err != nil {
		return nil, err
	}
	if stored.Len() > maxBytes {
		return nil, errTooLarge
	}
	hash := sha256.Sum256(stored.Bytes())
	c := &content{source: Source{Path: path, SHA256: hex.EncodeToString(hash[:])}}
	if c.data, err = unpack(stored.Bytes(), maxBytes); err != nil {
		return nil, err
	}
	if c.kind, err = recognise(c.data); err != nil {
		return nil, err
	}
	return c, nil
}

// unpack measures a gzip stream before it allocates for it, as the length that
// the stream states can be false.
func unpack(stored []byte, limit int64) ([]byte, error) {
	if !bytes.HasPrefix(stored, []byte(gzipMagic)) {
		return stored, nil
	}
	trial, err := gunzip(bytes.NewReader(stored))
	if err != nil {
		return nil, err
	}
	size, err := io.Copy(io.Discard, io.LimitReader(trial, limit+1))
	if err != nil {
		return nil, err
	}
	if size > limit {
		return nil, errTooLarge
	}
	unpacked, err := gunzip(bytes.NewReader(stored))
	if err != nil {
		return nil, err
	}
	data := make([]byte, size)
	_, err = io.ReadFull(unpacked, data)
	return data, err
}
