package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Candidate is a contaminant that the residuals suggest.
type Candidate struct {
	// Pattern is what it adds to each point, at an amplitude of 1.
	Pattern []float64
	// Free counts the responses that were chosen to fit.
	Free int

	responses []float64
	slope     float64
}

// Candidates returns, for a few slopes of the spectrum, the responses along which χ² falls fastest:
// in the bins alone, and in the slices too. weighted is C⁻¹ times the residuals, and sigmas the points' errors.
//
// A map adds r·rᵀ to the spectra, so χ² has no gradient at r = 0 and a descent could not find it.
// But it falls as rᵀGr, where G sums the weighted residuals, and the best r is G's leading eigenvector.
func (m *Model) Candidates(weighted, sigmas []float64) (all []Candidate) {
	noise := m.noiseOfFields(sigmas)
	for _, among := range [][]species{{photometric}, {photometric, spectroscopic}} {
		scales, free := make([]float64, len(m.fields)), 0
		for k, f := range m.fields {
			if slices.Contains(among, f.species) {
				scales[k], free = noise[k], free+1
			}
		}
		if free == 0 || len(all) > 0 && free == all[0].Free {
			continue
		}
		for _, slope := range []float64{-2.5, -1.2, 0, 1} {
			all = append(all, m.candidate(weighted, scales, slope))
			all[len(all)-1].Free = free
		}
	}
	return all
}

func (m *Model) candidate(weighted, scales []float64, slope float64) Candidate {
	c, g := Candidate{slope: slope, responses: make([]float64, len(scales))}, mat.NewSymDense(len(scales), nil)
	for k, p := range m.points {
		a, b, spectrum := p.fields[0], p.fields[1], m.usualClustering()[p.band]*math.Exp(slope*m.bands[p.band].lnEll())
		gain := weighted[k] * spectrum * scales[a] * scales[b]
		if a == b { // rᵀGr counts every other entry twice
			gain *= 2
		}
		g.SetSym(a, b, g.At(a, b)+gain)
		c.Pattern = append(c.Pattern, spectrum)
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if eigen.Factorize(g, true) {
		eigen.VectorsTo(&vectors)
		c.responses = product(mat.Col(nil, len(scales)-1, &vectors), scales)
		floats.Scale(1/max(floats.Norm(c.responses, math.Inf(1)), tiny), c.responses)
	}
	for k, p := range m.points {
		c.Pattern[k] *= c.responses[p.fields[0]] * c.responses[p.fields[1]]
	}
	return c
}

// noiseOfFields returns scales whose products are about the points' errors, so that noise favours no field.
func (m *Model) noiseOfFields(sigmas []float64) []float64 {
	const rounds = 20
	ln := make([]float64, len(m.fields))
	for range rounds {
		miss, counts := make([]float64, len(ln)), make([]float64, len(ln))
		for k, p := range m.points {
			if a, b := p.fields[0], p.fields[1]; m.fields[a].isDensity() && m.fields[b].isDensity() {
				own := math.Log(sigmas[k]/m.usualClustering()[p.band]) - ln[a] - ln[b]
				for _, f := range p.fields {
					miss[f], counts[f] = miss[f]+own, counts[f]+2
				}
			}
		}
		for f := range ln {
			ln[f] += miss[f] / max(counts[f], 1)
		}
	}
	return exp(ln)
}
