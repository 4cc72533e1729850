package fit

// Penalty is a sum of squares that is added to χ²: a Gaussian prior on P.
type Penalty []Spring

// Spring is the square of Σ Coef[i]·P[Index[i]] − Target.
type Spring struct {
	Index  []int
	Coef   []float64
	Target float64
}

// Stretch returns what the spring squares.
func (s Spring) Stretch(p []float64) float64 {
	sum := -s.Target
	for i, at := range s.Index {
		sum += s.Coef[i] * p[at]
	}
	return sum
}

// Value returns the penalty at p.
func (penalty Penalty) Value(p []float64) float64 {
	sum := 0.0
	for _, s := range penalty {
		x := s.Stretch(p)
		sum += x * x
	}
	return sum
}

func (penalty Penalty) addPull(g, p []float64) {
	for _, s := range penalty {
		stretch := s.Stretch(p)
		for i, row := range s.Index {
			g[row] -= s.Coef[i] * stretch
		}
	}
}

func (penalty Penalty) linearise(h, g, p []float64) {
	penalty.addPull(g, p)
	for _, s := range penalty {
		for i, row := range s.Index {
			for j, col := range s.Index {
				h[row*len(p)+col] += s.Coef[i] * s.Coef[j]
			}
		}
	}
}
