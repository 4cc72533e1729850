package paper

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// The size of the Monte Carlo unless [Settings] gives another. The paper's has
// 500 restarts, which move its results by far less than their sampling errors.
const (
	DefaultRealisations = 50
	DefaultRestarts     = 16
)

// Settings steers an experiment. The zero value asks for the defaults.
type Settings struct {
	// Seed fixes the noise and the starting points.
	Seed uint64
	// Realisations and Restarts size [MonteCarlo] alone.
	Realisations, Restarts int
	// MaxIterations limits each algorithm in each restart; 0 is the paper's 300,000.
	MaxIterations int

	// Cache keeps the result in the folder photoz under [os.UserCacheDir], and
	// returns it from there for as long as the settings above and this module's
	// source stay the same. It is for notebooks, where each cell is a new process.
	Cache bool
	// Workers limits the cores used; 0 uses all. It never changes the answer.
	Workers int
	// Progress, if set, is told how much of the work is done.
	Progress func(done, total int)
}

// Cross is the cross-spectrum C₃₅ between the third and fifth photo-z bins.
type Cross struct {
	// Curve is its value at each of the multipoles Ell.
	Ell, Curve []float64
	// Band i runs from Edges[i] to Edges[i+1], and has the noise-free power
	// Power[i], the shot-noise error Sigma[i], and their ratio SNR[i].
	Edges, Power, Sigma, SNR []float64
}

// CrossSpectrum is the experiment of Figure 2.
func CrossSpectrum() *Cross {
	const third, fifth = 2, 4
	mock, c := Survey(), &Cross{}
	for _, edge := range mock.BandEdges() {
		c.Edges = append(c.Edges, float64(edge))
	}
	c.Ell = floats.LogSpan(make([]float64, 120), c.Edges[0], c.Edges[len(c.Edges)-1]-1)
	curves, err := mock.Curves(c.Ell)
	if err != nil {
		panic(err) // as in Survey
	}
	for _, gg := range curves.GG {
		c.Curve = append(c.Curve, gg.At(third, fifth))
	}
	expected := mock.Expected()
	for l, gg := range expected.GG {
		power, sigma := gg.At(third, fifth), expected.GGSigma[l].At(third, fifth)
		c.Power, c.Sigma, c.SNR = append(c.Power, power), append(c.Sigma, sigma), append(c.SNR, power/sigma)
	}
	return c
}

// Descent is the best of several runs of Algorithm 1.
type Descent struct {
	// P is the matrix with the lowest J, its rows ordered by galaxy-shear, and
	// MaxError the largest difference between one of its entries and the truth.
	P                   survey.Values
	MaxError, Objective float64
	Restarts, Sweeps    int
	Trace               []photoz.TracePoint
}

// Descents is Algorithm 1 on data without and with shot noise.
type Descents struct {
	NoiseFree, Noisy Descent
}

// Convergence is the experiment of Figure 3.
func Convergence(ctx context.Context, s Settings) (*Descents, error) {
	s.Realisations, s.Restarts = 0, 0
	return cached("convergence", s, func() (*Descents, error) {
		mock := Survey()
		fits, err := photoz.SolveAll(ctx, []*photoz.Spectra{mock.Expected(), mock.Observe(s.Seed)}, &photoz.Options{
			Method: photoz.MethodFixedPoint, Seed: s.Seed, MaxIterations: s.MaxIterations,
			Trace: true, Workers: s.Workers, Progress: s.Progress,
		})
		if err != nil {
			return nil, err
		}
		return &Descents{NoiseFree: newDescent(fits[0], mock.P()), Noisy: newDescent(fits[1], mock.P())}, nil
	})
}

func newDescent(fit *photoz.Result, truth *mat.Dense) Descent {
	d := Descent{Objective: fit.Objective, Restarts: fit.Restarts, Sweeps: fit.Iterations, Trace: fit.Trace}
	for i := range fit.Model.Bins() {
		row := fit.P.RawRowView(i)
		d.P, d.MaxError = append(d.P, row), max(d.MaxError, floats.Distance(row, truth.RawRowView(i), math.Inf(1)))
	}
	return d
}

// MonteCarlo is the experiment of Figures 4 to 6 and Table 1: Algorithm 2 on many
// realisations of the shot noise. Progress counts realisations.
func MonteCarlo(ctx context.Context, s Settings) (*survey.Ensemble, error) {
	s = s.sized()
	return cached("monte-carlo", s, func() (*survey.Ensemble, error) {
		return Survey().Ensemble(ctx, survey.Trials{
			Count: s.Realisations, Seed: s.Seed, Workers: s.Workers, Progress: s.Progress,
			Options: &photoz.Options{Method: photoz.MethodNMF, Restarts: s.Restarts, MaxIterations: s.MaxIterations},
		})
	})
}

func (s Settings) sized() Settings {
	s.Realisations, s.Restarts = cmp.Or(s.Realisations, DefaultRealisations), cmp.Or(s.Restarts, DefaultRestarts)
	return s
}

// Reproduction is the outcome of all the experiments.
type Reproduction struct {
	// Settings has the sizes that were used.
	Settings Settings
	Cross    *Cross
	Descents *Descents
	Ensemble *survey.Ensemble
}

// Reproduce runs every experiment. Progress counts the realisations, and then
// the two data sets of [Convergence].
func Reproduce(ctx context.Context, s Settings) (*Reproduction, error) {
	const dataSets = 2
	r := &Reproduction{Settings: s.sized(), Cross: CrossSpectrum()}
	after := func(before int) Settings {
		part := s
		if s.Progress != nil {
			part.Progress = func(done, _ int) { s.Progress(before+done, r.Settings.Realisations+dataSets) }
		}
		return part
	}
	var err error
	if r.Ensemble, err = MonteCarlo(ctx, after(0)); err != nil {
		return nil, err
	}
	if r.Descents, err = Convergence(ctx, after(r.Settings.Realisations)); err != nil {
		return nil, err
	}
	return r, nil
}
