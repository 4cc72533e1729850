package numeric

import "math"

// Mirrored reports whether entry [i][j] of the matrix a equals [j][i], as
// far as a matrix rounded to six digits does.
func Mirrored(a func(i, j int) float64, i, j int) bool {
	const tolerance = 1e-5
	x, y := a(i, j), a(j, i)
	return x == y || math.Abs(x-y) <= tolerance*max(math.Sqrt(math.Abs(a(i, i)))*math.Sqrt(math.Abs(a(j, j))), math.Abs(x))
}

// NextNonzero returns the first place from this one on where row is not 0, or its length.
// A large covariance is mostly zeros, so it looks at eight at a time.
func NextNonzero(row []float64, from int) int {
	bits := math.Float64bits
	for ; from+8 <= len(row); from += 8 {
		r := (*[8]float64)(row[from:])
		if bits(r[0])|bits(r[1])|bits(r[2])|bits(r[3])|bits(r[4])|bits(r[5])|bits(r[6])|bits(r[7]) != 0 {
			break
		}
	}
	for from < len(row) && row[from] == 0 {
		from++
	}
	return from
}

// Blocks returns the smallest sets of rows that the upper triangle of a matrix does not link to each other.
func Blocks(values []float64, n, stride int) [][]int {
	links := NewLinks(n)
	for i := 0; i < n && links.groups > 1; i++ {
		row := values[i*stride:][:n]
		for j := NextNonzero(row, i+1); j < n; j = NextNonzero(row, j+1) {
			links.Join(i, j)
		}
	}
	return links.Groups()
}

// Links sorts the numbers below some count into groups, by union and find.
type Links struct {
	parent []int
	groups int
}

// NewLinks starts with each number on its own.
func NewLinks(count int) *Links { return &Links{Range(count), count} }

func (l *Links) root(i int) int {
	for ; l.parent[i] != i; i = l.parent[i] {
		l.parent[i] = l.parent[l.parent[i]]
	}
	return i
}

// Join puts two numbers in one group.
func (l *Links) Join(a, b int) {
	if a, b = l.root(a), l.root(b); a != b {
		l.parent[max(a, b)], l.groups = min(a, b), l.groups-1
	}
}

// Groups lists the groups by their lowest members, each in rising order.
func (l *Links) Groups() [][]int {
	groups, place := make([][]int, 0, l.groups), make([]int, len(l.parent))
	for i := range place {
		root := l.root(i)
		if root == i {
			place[i], groups = len(groups), append(groups, nil)
		}
		groups[place[root]] = append(groups[place[root]], i)
	}
	return groups
}
