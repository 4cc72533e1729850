package dataio

import "fmt"

// formatVersion numbers the layout of the files that we write. It rises only
// when an older reader would misread them; new keys alone do not raise it.
const formatVersion = 1

func errLaterFormat(format float64) error {
	return fmt.Errorf("it is in format %g, but this version of photoz knows only up to format %d; update photoz", format, formatVersion)
}
