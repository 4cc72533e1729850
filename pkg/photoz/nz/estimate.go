package nz

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// estimate is the evidence of a direct measurement of one bin's n(z): its mean
// density in some ranges of redshift, times a factor that may be unknown.
type estimate struct {
	probe Probe
	name  string
	bin   *bin
	// ranges has a row for each value, which turns the bin's shares into it.
	ranges   *mat.Dense
	values   []float64
	lnFactor curve
	// whiten is the inverse of a root of the covariance. follow, if set, renews it for a prediction.
	whiten *mat.Dense
	follow func(predicted []float64)

	// weight is the fit's.
	weight   *float64
	unknowns []int
	jacobian *mat.Dense
}

func (m *model) addEstimates(s *selection) error {
	if err := m.addClusteringZ(s); err != nil {
		return err
	}
	return m.addSpecZ(s)
}

// binsNamed returns the bins with a tracer that a name or a pattern matches; "" matches all.
func (s *selection) binsNamed(pattern string) (bins []int, names []string) {
	for j, fields := range s.bins {
		if pattern == "" || slices.ContainsFunc(fields, func(f twopoint.Field) bool { return words.Named(f.Tracer, pattern) }) {
			bins, names = append(bins, j), append(names, fields[0].Tracer)
		}
	}
	return bins, names
}

// meanDensities returns the rows that turn shares into the mean of n(z) in each range.
func (g *grid) meanDensities(low, high []float64) *mat.Dense {
	rows := mat.NewDense(len(low), len(g.x), nil)
	for i := range low {
		for s, share := range g.shares(&nztable.Table{Z: []float64{low[i], high[i]}, NZ: []float64{1, 1}}) {
			rows.Set(i, s, share/(g.width*(1+g.z[s])))
		}
	}
	return rows
}

func times(m mat.Matrix, v []float64) []float64 {
	var out mat.VecDense
	out.MulVec(m, mat.NewVecDense(len(v), v))
	return out.RawVector().Data
}

func (e *estimate) predict(x []float64) []float64 {
	return product(exp(e.lnFactor.at(x)), times(e.ranges, e.bin.at(x)))
}

func (e *estimate) residuals(x []float64) []float64 {
	return times(e.whiten, floats.SubTo(make([]float64, len(e.values)), e.values, e.predict(x)))
}

// Linearise is part of [descent.Evidence]. It must follow that of the spectra, which expands the bin about x.
func (e *estimate) Linearise(x, matrix []float64) {
	factor, predicted := exp(e.lnFactor.at(x)), e.predict(x)
	var slopes []float64
	e.unknowns = nil
	for _, t := range e.bin.shares.terms {
		e.unknowns, slopes = append(e.unknowns, t.unknown), append(slopes, product(factor, times(e.ranges, t.row))...)
	}
	for _, t := range e.lnFactor.terms {
		e.unknowns, slopes = append(e.unknowns, t.unknown), append(slopes, product(predicted, t.row)...)
	}
	var normal mat.SymDense
	e.jacobian = &mat.Dense{}
	e.jacobian.Mul(mat.NewDense(len(e.unknowns), len(e.values), slopes), e.whiten.T())
	normal.SymOuterK(*e.weight, e.jacobian)
	for a, i := range e.unknowns {
		for b, j := range e.unknowns {
			matrix[i*len(x)+j] += normal.At(a, b)
		}
	}
}

// Misfit is part of [descent.Evidence].
func (e *estimate) Misfit(x, downhill []float64) float64 {
	residuals := e.residuals(x)
	for a, pull := range times(e.jacobian, residuals) {
		downhill[e.unknowns[a]] += *e.weight * pull
	}
	if chi2 := *e.weight * floats.Dot(residuals, residuals); !math.IsNaN(chi2) {
		return chi2
	}
	return math.Inf(1)
}

// judgeEstimates adds them to the result's χ² and probes, and returns how many points they have.
func (f *fit) judgeEstimates(r *Result) (points int) {
	for _, probe := range []Probe{ClusteringZProbe, SpecZProbe} {
		all, worst, least := ProbeFit{Probe: probe}, "", 1.0
		kin := slices.DeleteFunc(slices.Clone(f.estimates), func(e *estimate) bool { return e.probe != probe })
		for _, e := range kin {
			residuals := e.residuals(f.X)
			chi2 := floats.Dot(residuals, residuals)
			all.Points, all.Chi2 = all.Points+len(residuals), all.Chi2+chi2
			if chance := (distuv.ChiSquared{K: float64(len(residuals))}).Survival(chi2); chance < least {
				worst, least = fmt.Sprintf("%s has χ² = %.0f for %s", e.name, chi2, words.Count(len(residuals), "point")), chance
			}
		}
		if len(kin) == 0 {
			continue
		}
		r.Probes, r.Chi2, points = append(r.Probes, all), r.Chi2+all.Chi2, points+all.Points
		switch {
		case least*float64(len(kin)) > badFitChance:
		case probe == SpecZProbe:
			f.selection.warnf(WarnSpecZTension, "the spectroscopic sample disagrees with the spectra: %s. %s", worst, unrepresentative)
		default:
			f.selection.warnf(WarnClusteringZTension, "no n(z) that the spectra allow fits the clustering redshifts: %s. Check that they belong to that bin, and their errors", worst)
		}
	}
	return points
}
