// Package words holds the English that several packages' messages share.
package words

import "fmt"

// Count returns "1 band" or "6 bands", for a noun whose plural adds an s.
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
