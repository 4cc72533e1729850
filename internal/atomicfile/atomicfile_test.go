package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func expectAlone(t *testing.T, path, want string) {
	t.Helper()
	got, err := os.ReadFile(path)
	if err != nil || string(got) != want {
		t.Errorf("the file holds %.20q (%v), want %q", got, err, want)
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestFailureKeepsTheOldFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "folder", "result")
	if err := WriteBytes(path, []byte("old")); err != nil {
		t.Fatal(err)
	}
	failure := errors.New("no more")
	err := Write(path, func(w io.Writer) error {
		_, err := w.Write(make([]byte, 1<<16))
		return errors.Join(err, failure)
	})
	if !errors.Is(err, failure) || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v", err)
	}
	expectAlone(t, path, "old")
}

func TestReplacingKeepsLinksAndPermissions(t *testing.T) {
	path, link := filepath.Join(t.TempDir(), "result"), filepath.Join(t.TempDir(), "link")
	if err := errors.Join(os.WriteFile(path, []byte("old"), 0o600), os.Symlink(path, link), WriteBytes(link, []byte("new"))); err != nil {
		t.Fatal(err)
	}
	expectAlone(t, path, "new")
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
}

func TestOnlyRegularFilesAreReplaced(t *testing.T) {
	if err := WriteBytes(t.TempDir(), nil); err == nil || !strings.Contains(err.Error(), "not a regular file") {
		t.Errorf("got %v", err)
	}
}

func TestAbandonRemovesEveryDraft(t *testing.T) {
	dir := t.TempDir()
	folder, discard, err := DraftFolder(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer discard()
	err = errors.Join(WriteBytes(filepath.Join(folder, "done"), nil), Write(filepath.Join(dir, "unfinished"), func(io.Writer) error {
		Abandon()
		defer drafts.Unlock() // the program would have exited
		if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
			t.Errorf("left %v, %v", left, err)
		}
		return nil
	}))
	if err == nil {
		t.Error("an abandoned file was published")
	}
}
