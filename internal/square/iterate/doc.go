// Package iterate holds Algorithms 1 and 2 of Zhang, Yu & Zhang 2017. Matrices
// are slices, stored by rows.
//
// One iteration on a small matrix is a chain of dependent operations that leaves
// most of a core idle, and the method needs many restarts. So every number here
// is a [vec] that holds it for four restarts at once, one in each lane of a
// vector register. Lanes never mix: a run is the same whatever runs beside it.
package iterate
