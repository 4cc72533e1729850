package photoz_test

import (
	"fmt"
	"math"
	"runtime"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// benchmarkSolve averages over realisations, as some take more steps than others.
func benchmarkSolve(b *testing.B, opts *photoz.Options, sets ...*photoz.Spectra) {
	b.ReportAllocs()
	iterations := 0
	for i := 0; b.Loop(); i++ {
		iterations += solve(b, sets[i%len(sets)], opts).Iterations
	}
	b.ReportMetric(float64(iterations)/float64(b.N), "iterations")
}

func realisations(mock *survey.Mock, model photoz.ErrorModel) (sets []*photoz.Spectra) {
	for seed := range uint64(16) {
		sets = append(sets, withErrors(mock.Observe(seed), model))
	}
	return sets
}

func BenchmarkSolve(b *testing.B) {
	shot := realisations(paper.Survey(), photoz.ErrorsSigma)
	b.Run("shear", func(b *testing.B) { benchmarkSolve(b, nil, shot...) })
	b.Run("clustering", func(b *testing.B) { benchmarkSolve(b, &photoz.Options{NoShear: true}, shot...) })
	b.Run("gaussian", func(b *testing.B) {
		benchmarkSolve(b, nil, realisations(paperWithCosmicVariance(), photoz.ErrorsGaussian)...)
	})
	for _, model := range []photoz.ErrorModel{photoz.ErrorsPairCov, photoz.ErrorsFullCov} {
		b.Run(string(model), func(b *testing.B) { benchmarkSolve(b, nil, realisations(paper.Survey(), model)...) })
	}
}

// BenchmarkSolveAll is an ensemble of small fits, where the fixed costs of each one count.
func BenchmarkSolveAll(b *testing.B) {
	mock, sets := paper.Survey(), make([]*photoz.Spectra, 1000)
	for seed := range sets {
		sets[seed] = mock.Observe(uint64(seed))
	}
	for _, name := range []string{"shear", "clustering"} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			opts := &photoz.Options{NoShear: name == "clustering", Workers: 1}
			for b.Loop() {
				if _, err := photoz.SolveAll(b.Context(), sets, opts); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkBands(b *testing.B) {
	for _, bands := range []int{6, 60, 600} {
		mock := paperWith(func(d *survey.Design) { d.Bands = survey.LogBands(bands, 20, 3000) })
		b.Run(fmt.Sprint(bands), func(b *testing.B) { benchmarkSolve(b, nil, realisations(mock, photoz.ErrorsSigma)...) })
	}
}

func BenchmarkOneStart(b *testing.B) {
	one := &photoz.Options{Restarts: 1}
	for _, n := range []int{10, 20, 40} {
		b.Run(fmt.Sprint("bins=", n), func(b *testing.B) { benchmarkSolve(b, one, narrowBins(n, 6).Observe(1)) })
	}
	b.Run("FP-NMF", func(b *testing.B) { benchmarkSolve(b, one, twentyBins(b)) })
}

func BenchmarkResamples(b *testing.B) {
	benchmarkSolve(b, &photoz.Options{Resamples: 200}, realisations(paperWithCosmicVariance(), photoz.ErrorsGaussian)...)
}

// inSciPy fits data with SciPy, checks our answer against it, and returns its time.
func inSciPy(tb testing.TB, data *photoz.Spectra, analytic bool, repeats int) (seconds float64) {
	testkit.NeedPython(tb, "scipy")
	job := map[string]any{"analytic": analytic, "repeats": repeats}
	for key, stack := range map[string][]*mat.Dense{"gg": data.GG, "shear": data.Shear, "gg_sigma": data.GGSigma, "shear_sigma": data.ShearSigma} {
		var bands [][][]float64
		for _, m := range stack {
			var rows [][]float64
			for i := range data.Bins() {
				rows = append(rows, m.RawRowView(i))
			}
			bands = append(bands, rows)
		}
		job[key] = bands
	}
	var theirs struct {
		P, Sigma      []float64
		Chi2, Seconds float64
	}
	testkit.AskPython(tb, "solver_scipy.py", job, &theirs)
	// SciPy stops when χ² falls by less than 1e-8 of itself: some 1e-3 of an error of 0.004.
	n, ours := data.Bins(), solve(tb, data, nil)
	p, sigma := largestDifference(ours.P, mat.NewDense(n, n, theirs.P)), relativeDifference(ours.PSigma, mat.NewDense(n, n, theirs.Sigma))
	if math.Abs(ours.Chi2-theirs.Chi2) > 1e-4 || p > 1e-5 || sigma > 1e-3 {
		tb.Errorf("χ² = %g, and in SciPy %g; P differs by %g and its errors by %g", ours.Chi2, theirs.Chi2, p, sigma)
	}
	return theirs.Seconds
}

func TestAnswerMatchesSciPy(t *testing.T) {
	inSciPy(t, paper.Survey().Observe(1), true, 1)
}

// BenchmarkAgainstSciPy takes each code's best time on each of five realisations.
func BenchmarkAgainstSciPy(b *testing.B) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	sets := realisations(paper.Survey(), photoz.ErrorsSigma)[:5]
	var ours, numeric, analytic float64
	for b.Loop() {
		for _, data := range sets {
			numeric += inSciPy(b, data, false, 3)
			analytic += inSciPy(b, data, true, 3)
			// A batch is long enough to include its share of garbage collection.
			const batch = 100
			best := math.Inf(1)
			for range 3 {
				began := time.Now()
				for range batch {
					solve(b, data, nil)
				}
				best = min(best, time.Since(began).Seconds()/batch)
			}
			ours += best
		}
	}
	toMilliseconds := 1e3 / float64(b.N*len(sets))
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours*toMilliseconds, "ours-ms")
	b.ReportMetric(numeric*toMilliseconds, "scipy-ms")
	b.ReportMetric(analytic*toMilliseconds, "scipy-analytic-ms")
	b.ReportMetric(numeric/ours, "x-scipy")
	b.ReportMetric(analytic/ours, "x-scipy-analytic")
}
