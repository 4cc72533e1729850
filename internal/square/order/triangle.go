package order

import (
	"math"
	"math/bits"
	"slices"
)

// exactLimit is the largest size searched exactly, in n²·2ⁿ steps.
const exactLimit = 12

// ByTriangle returns the order, applied to rows and columns alike, that leaves
// the least of cost above the diagonal. Beyond exactLimit rows the search is
// local, and ends no worse than the order that the rows already have.
func ByTriangle(cost []float64, n int) []int {
	present := make([]int, n)
	for i := range present {
		present[i] = i
	}
	best := present
	consider := func(candidate []int) {
		if Above(cost, candidate) < Above(cost, best) {
			best = candidate
		}
	}
	if n <= exactLimit {
		consider(searchSubsets(cost, n))
		return best
	}
	consider(reinsert(cost, slices.Clone(present)))
	consider(reinsert(cost, peel(cost, slices.Clone(present))))
	return best
}

// Above sums the entries of cost that the order leaves above the diagonal.
func Above(cost []float64, order []int) float64 {
	sum := 0.0
	for place, i := range order {
		for _, j := range order[place+1:] {
			sum += cost[i*len(order)+j]
		}
	}
	return sum
}

// searchSubsets finds the best order of every subset from those one row smaller.
func searchSubsets(cost []float64, n int) []int {
	least, last := make([]float64, 1<<n), make([]int, 1<<n)
	for set := uint(1); set < 1<<n; set++ {
		least[set], last[set] = math.Inf(1), bits.TrailingZeros(set)
		for members := set; members != 0; members &= members - 1 {
			j := bits.TrailingZeros(members)
			rest := set &^ (1 << j)
			total := least[rest]
			for ; rest != 0; rest &= rest - 1 {
				total += cost[bits.TrailingZeros(rest)*n+j]
			}
			if total <= least[set] {
				least[set], last[set] = total, j
			}
		}
	}
	order := make([]int, n)
	for place, set := n-1, 1<<n-1; place >= 0; place-- {
		order[place] = last[set]
		set &^= 1 << last[set]
	}
	return order
}

// peel gives each place in turn to the row with the least cost against the
// rows still left, which is exact when some order leaves no cost.
func peel(cost []float64, order []int) []int {
	n := len(order)
	for place := range order {
		choice, least := place, math.Inf(1)
		for at := place; at < n; at++ {
			sum := 0.0
			for _, j := range order[place:] {
				if j != order[at] {
					sum += cost[order[at]*n+j]
				}
			}
			if sum < least {
				choice, least = at, sum
			}
		}
		order[place], order[choice] = order[choice], order[place]
	}
	return order
}

// reinsert moves single rows to other places for as long as that helps.
func reinsert(cost []float64, order []int) []int {
	least := Above(cost, order)
	trial := make([]int, len(order))
	for improved := true; improved; {
		improved = false
		for from := range order {
			for to := range order {
				copy(trial, order)
				trial = slices.Insert(slices.Delete(trial, from, from+1), to, order[from])
				if total := Above(cost, trial); total < least {
					copy(order, trial)
					least, improved = total, true
				}
			}
		}
	}
	return order
}
