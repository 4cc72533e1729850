package texttable

import (
	"fmt"
	"slices"
)

// NoColumn is the position of a column that a table does not have.
const NoColumn = -1

// Finder hands out each column once, and keeps the first fault.
type Finder struct {
	Names []string
	// Free is Names with those handed out blanked.
	Free []string
	Err  error
}

// NewFinder starts with every column free.
func NewFinder(names []string) *Finder { return &Finder{Names: names, Free: slices.Clone(names)} }

// Take returns the column with the first of the usual names that there is.
func (f *Finder) Take(usual ...string) int {
	for _, name := range usual {
		found := Find(f.Free, name)
		if len(found) == 0 {
			continue
		}
		if len(found) > 1 && f.Err == nil {
			f.Err = fmt.Errorf("columns %d and %d are named %q and %q, which read alike; rename one",
				found[0]+1, found[1]+1, f.Names[found[0]], f.Names[found[1]])
		}
		f.Free[found[0]] = ""
		return found[0]
	}
	return NoColumn
}

// TakePair returns the first pair of which both are there, and its place among the pairs.
func (f *Finder) TakePair(pairs [][2]string) (first, second, choice int) {
	for choice, pair := range pairs {
		if Find(f.Free, pair[0]) != nil && Find(f.Free, pair[1]) != nil {
			return f.Take(pair[0]), f.Take(pair[1]), choice
		}
	}
	return NoColumn, NoColumn, len(pairs)
}

// Left returns the names that were not handed out.
func (f *Finder) Left() []string {
	return slices.DeleteFunc(slices.Clone(f.Free), func(name string) bool { return name == "" })
}
