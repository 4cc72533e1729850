// Package order puts the rows of a scatter matrix in order. Matrices are n×n,
// stored by rows. An order lists, for each place, the row that goes there.
package order

import "math"

// ByDiagonal returns the order of the rows of p with the largest trace.
//
// It is the Hungarian method (Kuhn 1955) with shortest augmenting paths. Giving
// each column its largest entry instead fails when a bin is mostly outliers.
func ByDiagonal(p []float64, n int) []int {
	rowPrice, colPrice := make([]float64, n), make([]float64, n+1)
	slack, visited := make([]float64, n+1), make([]bool, n+1)
	owner, cameFrom := make([]int, n+1), make([]int, n+1)
	for j := range owner {
		owner[j] = -1
	}
	for row := range n {
		for j := range slack {
			slack[j], visited[j], cameFrom[j] = math.Inf(1), false, n
		}
		col := n // a spare column holds the row until it has a place
		owner[col] = row
		for owner[col] >= 0 {
			visited[col] = true
			i, next := owner[col], -1
			for j := range n {
				if visited[j] {
					continue
				}
				if cost := -p[i*n+j] - rowPrice[i] - colPrice[j]; cost < slack[j] {
					slack[j], cameFrom[j] = cost, col
				}
				if next < 0 || slack[j] < slack[next] {
					next = j
				}
			}
			step := slack[next]
			for j := range slack {
				if visited[j] {
					rowPrice[owner[j]] += step
					colPrice[j] -= step
				} else {
					slack[j] -= step
				}
			}
			col = next
		}
		for ; col != n; col = cameFrom[col] {
			owner[col] = owner[cameFrom[col]]
		}
	}
	return owner[:n]
}

// Rows returns a copy of p with its rows in the given order.
func Rows(p []float64, order []int) []float64 {
	n := len(order)
	out := make([]float64, 0, n*n)
	for _, row := range order {
		out = append(out, p[row*n:(row+1)*n]...)
	}
	return out
}
