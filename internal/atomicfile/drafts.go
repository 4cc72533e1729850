package atomicfile

import (
	"os"
	"sync"
)

const draftPrefix = ".photoz-"

// drafts holds the files and folders that are being written.
var drafts = struct {
	sync.Mutex
	paths map[string]bool
}{paths: map[string]bool{}}

// track makes a draft. Failing to remove it does no harm to a result, so discard has no error.
func track(create func() (path string, err error)) (discard func(), err error) {
	drafts.Lock()
	defer drafts.Unlock()
	path, err := create()
	if err != nil {
		return nil, err
	}
	drafts.paths[path] = true
	return func() {
		drafts.Lock()
		defer drafts.Unlock()
		_ = os.RemoveAll(path)
		delete(drafts.paths, path)
	}, nil
}

// DraftFolder makes a hidden folder in parent, for files that are to be published together.
func DraftFolder(parent string) (path string, discard func(), err error) {
	discard, err = track(func() (string, error) {
		path, err = os.MkdirTemp(parent, draftPrefix)
		return path, withoutPath(err)
	})
	return path, discard, err
}

// Publish runs what moves drafts into place, which [Abandon] will not cut short.
func Publish(move func() error) error {
	drafts.Lock()
	defer drafts.Unlock()
	return move()
}

// Abandon removes every draft, and blocks all writing for good. It is for a
// program that is about to exit while some of its work still runs.
func Abandon() {
	drafts.Lock()
	for path := range drafts.paths {
		_ = os.RemoveAll(path)
	}
}
