package nz

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// stated returns the model's band powers for the tracers' own n(z), a bias of
// 1 + z/2 and these nuisances, with the template as it is.
func stated(t *testing.T, data *twopoint.Data, opts *Options, g, a float64) []float64 {
	s := must(newSelection(data, must(opts.withDefaults())))
	m := must(newModel(t.Context(), s))
	for _, f := range m.fields {
		f.shares, f.bin = &curve{base: m.grid.shares(s.table(f.Tracer))}, -1
		f.local.base, f.lensed.base = m.grid.each(func(x float64) float64 { return math.Log(1 + math.Expm1(x)/2) }), m.constant(g)
		if f.Shear {
			f.local.base, f.lensed.base = m.constant(a), m.constant(1)
		}
	}
	return newPredictor(m).predict(make([]float64, m.count), false)
}

// everyPair adds the points of one band. Shear fields must come last.
func everyPair(data *twopoint.Data, fields []twopoint.Field, band twopoint.Point, value func(i, j int) float64) {
	for i, a := range fields {
		for j, b := range fields[:i+1] {
			band.Statistic = map[[2]bool]twopoint.Statistic{{}: twopoint.Clustering, {true, false}: twopoint.GalaxyShear, {true, true}: twopoint.ShearShear}[[2]bool{a.Shear, b.Shear}]
			band.Tracers, band.Value = [2]string{a.Tracer, b.Tracer}, value(i, j)
			data.Points = append(data.Points, band)
		}
	}
}

// cclValues is what scripts/ccl_reference.py writes.
type cclValues struct {
	Cosmology    cosmo.Cosmology
	Z, Ell       []float64
	NZ           [][]float64
	G, A         float64
	Spectra      [][][]float64
	Angles       [][2]float64
	Correlations map[twopoint.Statistic][][][]float64
}

// readCCL also returns its tracers, named by their numbers.
func readCCL() (ccl cclValues, data *twopoint.Data) {
	must(0, json.Unmarshal(must(os.ReadFile("testdata/ccl.json")), &ccl))
	data = &twopoint.Data{}
	for j, nz := range ccl.NZ {
		data.Tracers = append(data.Tracers, twopoint.Tracer{Name: strconv.Itoa(j), Z: ccl.Z, NZ: nz})
	}
	return ccl, data
}

func TestBandPowersAgreeWithCCL(t *testing.T) {
	ccl, data := readCCL()
	fields := make([]twopoint.Field, 2*len(ccl.NZ))
	for j := range ccl.NZ {
		name := strconv.Itoa(j)
		fields[j], fields[len(ccl.NZ)+j] = twopoint.Field{Tracer: name}, twopoint.Field{Tracer: name, Shear: true}
	}
	var scales []float64
	for l, c := range ccl.Spectra {
		everyPair(data, fields, twopoint.Point{Scale: ccl.Ell[l]}, func(i, j int) float64 {
			// Alignment and lensing can cancel, so a cross-spectrum counts as at least a tenth of its bound.
			scales = append(scales, max(math.Abs(c[i][j]), math.Sqrt(c[i][i]*c[j][j])/10))
			return c[i][j]
		})
	}
	worst := 0.0
	for k, ours := range stated(t, data, &Options{Template: &ccl.Cosmology}, ccl.G, ccl.A) {
		worst = max(worst, math.Abs(ours-data.Points[k].Value)/scales[k])
	}
	// The requirement; what differs is the cells' width.
	if t.Logf("the largest difference is %.2f%%", 100*worst); !(worst < 0.005) {
		t.Fail()
	}
}

// CCL's integrators fail on thin slices, so these are held to package cosmo,
// whose quadrature ends on each edge.
func TestThinSlicesAndWindowsAgreeWithAnExactQuadrature(t *testing.T) {
	const g = 0.7
	template, bias := Template(), func(z float64) float64 { return 1 + z/2 }
	broad := func(z float64) float64 { return bump(z, 0.7, 0.1) }
	window := twopoint.Band(100, 140, func(ell float64) float64 { return ell })
	// Decoupling a mask leaves wings like this one, which makes the nearest cells' power negative.
	window.Ell, window.Weight = append(window.Ell, 4), append(window.Weight, -5)
	for _, edges := range [][2]float64{{0.6, 0.65}, {0.711, 0.731}, {0.803, 0.807}} {
		z := floats.Span(make([]float64, 4000), 0.00025, 1.99975)
		data := &twopoint.Data{Tracers: []twopoint.Tracer{{Name: "bin", Z: z}, {Name: "slice", Z: z}}}
		for _, at := range z {
			data.Tracers[0].NZ = append(data.Tracers[0].NZ, broad(at))
			data.Tracers[1].NZ = append(data.Tracers[1].NZ, map[bool]float64{true: 1}[edges[0] < at && at < edges[1]])
		}
		spectra := must(cosmo.Limber(template, must(cosmo.EisensteinHu(template)).Halofit(), []cosmo.Tracer{
			{N: broad, ZMax: 2, Bias: bias, Lensing: g}, {N: func(float64) float64 { return 1 }, ZMin: edges[0], ZMax: edges[1], Bias: bias, Lensing: g},
			{N: broad, ZMax: 2, Lensing: 1},
		}, window.Ell))
		fields := []twopoint.Field{{Tracer: "bin"}, {Tracer: "slice"}, {Tracer: "bin", Shear: true}}
		everyPair(data, fields, twopoint.Point{Scale: 120, Window: window}, func(i, j int) (sum float64) {
			for l, c := range spectra {
				sum += c.At(i, j) * window.Weight[l] / floats.Sum(window.Weight)
			}
			return sum
		})
		for k, ours := range stated(t, data, &Options{Reference: []string{"slice"}}, g, 0) {
			// The same requirement as against CCL. The thinnest slice is a quarter of a cell.
			if p := data.Points[k]; !(math.Abs(ours/p.Value-1) < 0.005) {
				t.Errorf("slice %v: the %s %v is %g, want %g", edges, p.Statistic, p, ours, p.Value)
			}
		}
	}
}

// somewhere returns a fit at a random point within the priors.
func somewhere(t *testing.T, data *twopoint.Data, opts *Options) *fit {
	opts.Known = []Known{{Nuisance: ShearBias, Sigma: 0.02}}
	f := must(newFit(t.Context(), data, opts))
	random := rand.New(rand.NewPCG(1, 2))
	for i := range f.X {
		f.X[i] = 0.5 * random.NormFloat64() / math.Sqrt(f.priors.precision[i])
	}
	return f
}

func denseJacobian(f *fit) *mat.Dense {
	f.predict(f.X, true)
	jacobian := mat.NewDense(len(f.points), f.count, nil)
	for _, g := range f.groups {
		for place, k := range g.points {
			copy(jacobian.RawRowView(k)[g.first:], g.row(place))
		}
	}
	return jacobian
}

func TestJacobianAgreesWithDifferences(t *testing.T) {
	expectJacobian(t, somewhere(t, smallSky(), &Options{Reference: slicesOf}))
}

func expectJacobian(t *testing.T, f *fit) {
	const step = 1e-4
	jacobian, values := denseJacobian(f), f.predict(f.X, false)
	for i := range f.X {
		x := slices.Clone(f.X)
		x[i] += step
		slope := f.predict(x, false)
		x[i] -= 2 * step
		floats.Sub(slope, f.predict(x, false))
		floats.Scale(1/(2*step), slope)
		// The warp's own one-sided differences are good to 1e-4, and rounding leaves 1e-11 of the values.
		if miss := floats.Distance(slope, mat.Col(nil, i, jacobian), 2); !(miss <= 3e-4*floats.Norm(slope, 2)+1e-9*floats.Norm(values, 2)) {
			t.Errorf("unknown %d (%s) is off by %.2g of its size", i, f.describe(i), miss/floats.Norm(slope, 2))
		}
	}
}

func TestNormalEquationsAgreeWithDenseAlgebra(t *testing.T) {
	f := somewhere(t, smallSky(), &Options{Reference: slicesOf})
	jacobian, residuals := denseJacobian(f), mat.NewVecDense(len(f.points), f.residuals(f.X))
	covariance := mat.NewSymDense(len(f.points), nil)
	for _, block := range f.data.Covariance {
		for i, a := range block.Points {
			for j, b := range block.Points {
				covariance.SetSym(a, b, block.Matrix.At(i, j))
			}
		}
	}
	var factor mat.Cholesky
	var weighted, matrix mat.Dense
	var downhill mat.VecDense
	if !factor.Factorize(covariance) || factor.SolveTo(&weighted, jacobian) != nil {
		t.Fatal("the covariance is singular")
	}
	matrix.Mul(jacobian.T(), &weighted)
	downhill.MulVec(weighted.T(), residuals)
	f.Terms = f.Terms[:1]
	f.Descent.Linearise()
	// The covariance has a condition of some 1e5, which multiplies the rounding.
	for name, pair := range map[string][2][]float64{"matrix": {f.Matrix, matrix.RawMatrix().Data}, "slope": {f.Downhill, downhill.RawVector().Data}} {
		if miss := floats.Distance(pair[0], pair[1], 2) / floats.Norm(pair[1], 2); !(miss < 1e-9) {
			t.Errorf("the %s is off by %.2g", name, miss)
		}
	}
}

func TestSharesKeepTheMomentsOfSharpEdges(t *testing.T) {
	table := &nztable.Table{Z: []float64{0.5, 0.5 + 1e-9, 0.53, 0.53 + 1e-9}, NZ: []float64{0, 1, 1, 0}}
	g := newGrid([]*nztable.Table{table})
	// z is a cubic in ln(1+z) to 1e-9 across four cells.
	if mean := floats.Dot(g.shares(table), g.z); math.Abs(mean-0.515) > 1e-8 {
		t.Errorf("the mean is %.10f", mean)
	}
}

func TestALinearShiftBecomesATranslation(t *testing.T) {
	const width, by = 4.0, 2.0
	about, linear, want := make([]float64, 100), make([]float64, 100), make([]float64, 100)
	for s := range about {
		about[s], want[s] = bump(float64(s), 50, width), bump(float64(s), 50+by, width)
		linear[s] = about[s] * (1 + by*(float64(s)-50)/(width*width))
	}
	// The linear form is off by by²/2width² = 0.12; cubic interpolation leaves under 0.01.
	if miss := floats.Distance(newSlider(about).mend(linear), want, math.Inf(1)); miss > 0.01 {
		t.Errorf("off by %.3f", miss)
	}
}
