package paper

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
)

// cached returns the saved result of an experiment, or computes and saves it.
// The cache only saves time, so trouble with it is never an error.
func cached[T any](experiment string, s Settings, compute func() (*T, error)) (*T, error) {
	if !s.Cache {
		return compute()
	}
	path, err := cachePath(experiment, s)
	if err != nil {
		return compute()
	}
	var saved *T
	if text, err := os.ReadFile(path); err == nil && json.Unmarshal(text, &saved) == nil && saved != nil {
		return saved, nil
	}
	result, err := compute()
	if err != nil {
		return nil, err
	}
	if text, err := json.Marshal(result); err == nil && os.MkdirAll(filepath.Dir(path), 0o700) == nil {
		_ = atomicfile.WriteBytes(path, text)
	}
	return result, nil
}

func cachePath(experiment string, s Settings) (string, error) {
	dir, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	version, err := codeVersion()
	if err != nil {
		return "", err
	}
	s.Workers, s.Progress = 0, nil
	key := sha256.Sum256(fmt.Appendf(nil, "%s %s %s %+v", version, runtime.Version(), runtime.GOARCH, s))
	return filepath.Join(dir, "photoz", fmt.Sprintf("%s-%x.json", experiment, key[:12])), nil
}

// codeVersion is a hash of this module's source. The program itself will not do,
// as each cell of a notebook is another one, nor will the commit, which misses
// edits. It is the last resort, where the source is gone or has changed since
// the build.
var codeVersion = sync.OnceValues(func() (string, error) {
	program, err := os.Executable()
	if err != nil {
		return "", err
	}
	info, err := os.Stat(program)
	if err != nil {
		return "", err
	}
	if _, file, _, ok := runtime.Caller(0); ok && filepath.IsAbs(file) {
		root := filepath.Join(filepath.Dir(file), "..", "..", "..")
		if version, err := hashSource(os.DirFS(root), info.ModTime()); err == nil {
			return version, nil
		}
	}
	text, err := os.ReadFile(program)
	return fmt.Sprintf("%x", sha256.Sum256(text)), err
})

// hashSource hashes the files that an experiment can depend on, and fails if one
// of them is newer than the build.
func hashSource(module fs.FS, built time.Time) (string, error) {
	hash := sha256.New()
	add := func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), ".")):
			return fs.SkipDir
		case entry.IsDir() || !isSource(entry.Name()):
			return nil
		}
		if info, err := entry.Info(); err != nil || info.ModTime().After(built) {
			return errors.New("the source has changed since the build")
		}
		text, err := fs.ReadFile(module, path)
		hash.Write(fmt.Appendf(nil, "%s %x\n", path, sha256.Sum256(text)))
		return err
	}
	for _, top := range []string{"go.mod", "internal", "pkg/photoz"} {
		if err := fs.WalkDir(module, top, add); err != nil {
			return "", err
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil)), nil
}

// isSource includes .txt for the embedded table of the matter power.
func isSource(name string) bool {
	return slices.Contains([]string{".go", ".s", ".mod", ".txt"}, filepath.Ext(name)) && !strings.HasSuffix(name, "_test.go")
}
