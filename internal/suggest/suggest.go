// Package suggest finds the name that a misspelt one was meant to be.
package suggest

import "strings"

// Closest returns the known name nearest to word, whatever the letter case, or
// "" if none is within a slip of the fingers: one edit, or two for a long name.
func Closest(word string, known []string) string {
	const longName = 7
	typed := []rune(strings.ToLower(word))
	best, least := "", 3
	for _, name := range known {
		wanted, allowed := []rune(strings.ToLower(name)), 1
		if len(wanted) >= longName {
			allowed = 2
		}
		if len(typed) > len(wanted)+allowed {
			continue
		}
		if d := distance(typed, wanted); d <= allowed && d < least {
			best, least = name, d
		}
	}
	return best
}

// distance counts the insertions, deletions, substitutions and swaps of
// neighbours that turn a into b.
func distance(a, b []rune) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
				if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
					d[i][j] = min(d[i][j], d[i-2][j-2]+1)
				}
			}
		}
	}
	return d[len(a)][len(b)]
}
