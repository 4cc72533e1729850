package result

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// field ties a key to a pointer. One list of them serves reading and writing,
// JSON and NumPy, so that the four cannot drift apart.
type field struct {
	key   string
	value any
}

// fitRecord is a Result with its optional parts laid flat.
type fitRecord struct {
	photoz.Result
	converged              bool
	truth                  photoz.TrueSpectra
	model, residuals       photoz.Spectra
	interval68, interval95 photoz.Interval
}

func newFitRecord(fit *photoz.Result) *fitRecord {
	r := &fitRecord{
		Result: *fit, converged: fit.Converged(), truth: *cmp.Or(fit.Truth, &photoz.TrueSpectra{}),
		model: *cmp.Or(fit.Model, &photoz.Spectra{}), residuals: *cmp.Or(fit.Residuals, &photoz.Spectra{}),
		interval68: *cmp.Or(fit.Interval68, &photoz.Interval{}), interval95: *cmp.Or(fit.Interval95, &photoz.Interval{}),
	}
	r.Warnings = append([]photoz.Warning{}, r.Warnings...) // an empty list, never null
	return r
}

func (r *fitRecord) result() *photoz.Result {
	r.residuals.Ell, r.residuals.RealSpace, r.residuals.ZMean = r.model.Ell, r.model.RealSpace, r.model.ZMean
	r.Truth = pointerIf(r.truth.GG != nil, r.truth)
	r.Model, r.Residuals = pointerIf(r.model.GG != nil, r.model), pointerIf(r.residuals.GG != nil, r.residuals)
	r.Interval68, r.Interval95 = intervalIfWhole(r.interval68), intervalIfWhole(r.interval95)
	if len(r.Warnings) == 0 {
		r.Warnings = nil
	}
	return &r.Result
}

func intervalIfWhole(in photoz.Interval) *photoz.Interval {
	return pointerIf(in.PLow != nil && in.PHigh != nil && len(in.ZMeanLow) == len(in.ZMeanHigh), in)
}

func pointerIf[T any](known bool, value T) *T {
	if !known {
		return nil
	}
	return &value
}

func (r *fitRecord) estimateFields() []field {
	return []field{
		{"P", &r.P}, {"P_sigma", &r.PSigma}, {"z_mean", &r.ZMean}, {"z_mean_sigma", &r.ZMeanSigma},
		{"error_model", (*string)(&r.ErrorModel)}, {"shear_fitted", &r.ShearFitted}, {"warnings", &r.Warnings},
	}
}

func (r *fitRecord) briefFields() []field {
	return slices.Concat([]field{{"method", (*string)(&r.Method)}}, r.estimateFields(), []field{
		{"chi2", &r.Chi2}, {"dof", &r.DOF}, {"p_value", &r.PValue}, {"objective", &r.Objective},
		{"converged", &r.converged}, {"stop", (*string)(&r.Stop)}, {"iterations", &r.Iterations}, {"restarts", &r.Restarts},
		{"smooth", &r.Smooth},
	}, intervalFields("68", &r.interval68), intervalFields("95", &r.interval95))
}

func intervalFields(level string, in *photoz.Interval) []field {
	return []field{
		{"P_low" + level, &in.PLow}, {"P_high" + level, &in.PHigh},
		{"z_mean_low" + level, &in.ZMeanLow}, {"z_mean_high" + level, &in.ZMeanHigh},
	}
}

func (r *fitRecord) fields() []field {
	return append(r.briefFields(), []field{
		{"scales", &r.model.Ell}, {"real_space", &r.model.RealSpace}, {"z_mean_input", &r.model.ZMean},
		{"true_gg", &r.truth.GG}, {"true_shear", &r.truth.Shear},
		{"model_gg", &r.model.GG}, {"model_shear", &r.model.Shear},
		{"data_gg_sigma", &r.model.GGSigma}, {"data_shear_sigma", &r.model.ShearSigma},
		{"residual_gg", &r.residuals.GG}, {"residual_shear", &r.residuals.Shear},
		{"P_cov", &r.PCov}, {"P_samples", &r.Samples}, {"trace", &r.Trace},
	}...)
}

// checkFit makes sure that the parts of a result agree in size, so that nothing
// that prints or plots it can index out of range.
func checkFit(fit *photoz.Result) error {
	if fit == nil || fit.P == nil || fit.P.IsEmpty() {
		return errors.New("it has no P")
	}
	r := newFitRecord(fit)
	n, _ := fit.P.Dims()
	bands := r.model.Bands()
	if bands == 0 && r.truth.GG != nil {
		bands, _ = r.truth.GG.Dims()
	}
	special := map[string][]int{
		"P_cov": {n * n, n * n}, "true_gg": {bands, n}, "scales": {bands}, "P_samples": {len(r.Samples), n, n}, "trace": {len(r.Trace), traceColumns},
	}
	for _, f := range r.fields() {
		shape := shapeOf(f.value)
		want, isSpecial := special[f.key]
		if !isSpecial {
			want = [][]int{nil, {n}, {n, n}, {bands, n, n}}[len(shape)]
		}
		if shape != nil && !slices.Equal(shape, want) {
			return fmt.Errorf("%s has shape %v, but with %d bins and %d bands it must be %v", f.key, shape, n, bands, want)
		}
	}
	return nil
}

// settings holds the options of a run that are not matrices.
type settings struct {
	Method        photoz.Method `json:"method"`
	NoShear       bool          `json:"no_shear"`
	Restarts      int           `json:"restarts"`
	MaxIterations int           `json:"max_iterations"`
	Seed          uint64        `json:"seed"`
	Resamples     int           `json:"resamples"`
	Smooth        float64       `json:"smooth"`
	AutoSmooth    bool          `json:"auto_smooth"`
	Trace         bool          `json:"trace"`
	Read          any           `json:"read"`
}

// fileRecord is what the fits of a result file have in common.
type fileRecord struct {
	format, sets int
	seed         uint64
	inputHash    *string
	sources      any
	binNames     []string
	settings     settings
	start        *mat.Dense
	prior        photoz.Prior
}

func newFileRecord(r *Run) *fileRecord {
	o := &r.Options
	record := &fileRecord{
		format: format.Version, sets: len(r.Fits), seed: o.Seed, inputHash: r.InputHash, sources: r.Sources, binNames: r.BinNames,
		settings: settings{
			Method: cmp.Or(o.Method, photoz.MethodML), NoShear: o.NoShear, Restarts: o.Restarts, MaxIterations: o.MaxIterations,
			Seed: o.Seed, Resamples: o.Resamples, Smooth: o.Smooth, AutoSmooth: o.AutoSmooth, Trace: o.Trace, Read: r.Read,
		},
		prior: *cmp.Or(o.Prior, &photoz.Prior{}),
	}
	if dense, isDense := o.Start.(*mat.Dense); isDense {
		record.start = dense
	} else if o.Start != nil {
		record.start = mat.DenseCopyOf(o.Start)
	}
	return record
}

func (r *fileRecord) fill(run *Run) {
	s := &r.settings
	run.BinNames, run.Options = r.binNames, photoz.Options{
		Method: s.Method, NoShear: s.NoShear, Restarts: s.Restarts, MaxIterations: s.MaxIterations, Seed: s.Seed,
		Resamples: s.Resamples, Smooth: s.Smooth, AutoSmooth: s.AutoSmooth, Trace: s.Trace,
		Prior: pointerIf(r.prior.P != nil, r.prior),
	}
	if r.start != nil {
		run.Options.Start = r.start
	}
	if sigma := r.prior.Sigma; sigma != nil {
		// JSON has null for the infinite error of an entry that the prior leaves free.
		sigma.Apply(func(_, _ int, x float64) float64 {
			if math.IsNaN(x) {
				return math.Inf(1)
			}
			return x
		}, sigma)
	}
}

func (r *fileRecord) formatField() []field { return []field{{"format", &r.format}} }

func (r *fileRecord) briefFields() []field {
	return []field{{"bin_names", &r.binNames}, {"seed", &r.seed}, {"input_sha256", &r.inputHash}}
}

func (r *fileRecord) fields() []field {
	return slices.Concat(r.formatField(), []field{{"sets", &r.sets}}, r.briefFields(), []field{
		{"sources", r.sources}, {"settings", &r.settings},
		{"start_P", &r.start}, {"prior_P", &r.prior.P}, {"prior_sigma", &r.prior.Sigma},
	})
}
