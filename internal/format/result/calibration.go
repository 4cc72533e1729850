package result

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Calibration is dataio.Calibration. Read points to the door's own type, which is saved as JSON.
type Calibration struct {
	Result  *nz.Result
	Edges   []float64
	Source  format.Source
	Others  []format.Source
	Options nz.Options
	Read    any

	SACCNames    map[string]string
	FileWarnings []photoz.Warning
}

// Check makes sure that the parts agree.
func (c *Calibration) Check() error {
	_, err := newCalibrationRecord(c)
	return err
}

// WriteLine writes one line of JSON.
func (c *Calibration) WriteLine(w io.Writer) error {
	r, err := newCalibrationRecord(c)
	if err != nil {
		return err
	}
	fields := r.briefFields()
	if c.Options.Samples > 0 {
		fields = append(fields, r.sampleFields()...)
	}
	return writeLine(w, fields)
}

// Write writes a result file.
func (c *Calibration) Write(path string) error {
	r, err := newCalibrationRecord(c)
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return writeRecord(path, r.fields(), [][]field{nil})
}

var errNotCalibration = errors.New("it is not a calibration of n(z)")

// Load fills c, whose Read must point somewhere.
func (c *Calibration) Load(file *format.Stream) error {
	from, err := open(file, errNotCalibration)
	if err != nil {
		return err
	}
	r := calibrationRecord{Result: nz.Result{Widening: 1}}
	r.settings.Read = c.Read
	fields := r.fields()
	if err := readFields(from, fields[:2], &r.format); err != nil {
		return err
	}
	if r.model != calibrationModel {
		return errNotCalibration
	}
	if err := readFields(from, fields[2:], &r.format); err != nil {
		return err
	}
	return r.fill(c)
}

// calibrationModel tells a calibration's file from a result of the paper's model.
const calibrationModel = "nz"

// calibrationRecord is a Calibration laid flat.
type calibrationRecord struct {
	nz.Result
	format int
	model  string
	seed   uint64
	// These follow from the result, and are for other readers.
	status, verdict string
	covariance      [6]*mat.Dense
	// pointNames has each point's statistic and tracers, and pointNumbers its scale and value.
	pointNames   [3][]string
	pointNumbers [2][]float64
	realSpace    bool

	edges                 []float64
	scatter, scatterSigma *mat.Dense
	source                format.Source
	saccNames             map[string]string
	fileWarnings          []photoz.Warning
	settings              struct {
		nz.Options
		Read   any             `json:"read"`
		Others []format.Source `json:"other_inputs,omitempty"`
	}
}

func (r *calibrationRecord) summaries() []*nz.Summary {
	return []*nz.Summary{&r.Mean, &r.Width, &r.CoreWidth, &r.Outliers, &r.InlierMean, &r.ShearMean}
}

func newCalibrationRecord(c *Calibration) (r *calibrationRecord, err error) {
	if c.Result == nil {
		return nil, invalid.Errorf("there is no calibration")
	}
	r = &calibrationRecord{Result: *c.Result, format: format.Version, model: calibrationModel, seed: c.Options.Seed, edges: c.Edges, source: c.Source, saccNames: c.SACCNames, fileWarnings: c.FileWarnings}
	r.settings.Options, r.settings.Read, r.settings.Others = c.Options, c.Read, c.Others
	r.Warnings, r.Findings = append([]photoz.Warning{}, r.Warnings...), append([]nz.Finding{}, r.Findings...) // empty lists, never null
	for k, s := range r.summaries() {
		if s.Cov != nil {
			r.covariance[k] = mat.DenseCopyOf(s.Cov)
		}
	}
	for _, p := range r.Points {
		for k, name := range []string{string(p.Statistic), p.Tracers[0], p.Tracers[1]} {
			r.pointNames[k] = append(r.pointNames[k], name)
		}
		r.realSpace = p.RealSpace
		r.pointNumbers[0], r.pointNumbers[1] = append(r.pointNumbers[0], p.Scale), append(r.pointNumbers[1], p.Value)
	}
	if err := r.check(); err != nil {
		return nil, invalid.Errorf("the calibration: %w", err)
	}
	r.status, r.verdict = string(r.Status()), r.Verdict()
	if c.Edges != nil {
		r.scatter, r.scatterSigma, err = r.Scatter(c.Edges)
	}
	return r, err
}

func (r *calibrationRecord) fill(c *Calibration) error {
	if err := r.check(); err != nil {
		return err
	}
	for k, s := range r.summaries() {
		if r.covariance[k] != nil {
			s.Cov = mat.NewSymDense(len(r.Bins), r.covariance[k].RawMatrix().Data)
		}
	}
	for k, statistic := range r.pointNames[0] {
		r.Points = append(r.Points, twopoint.Point{
			Statistic: twopoint.Statistic(statistic), Tracers: [2]string{r.pointNames[1][k], r.pointNames[2][k]},
			Scale: r.pointNumbers[0][k], Value: r.pointNumbers[1][k], RealSpace: r.realSpace,
		})
	}
	if len(r.Warnings) == 0 {
		r.Warnings = nil
	}
	if len(r.Findings) == 0 {
		r.Findings = nil
	}
	for k := range r.Stability {
		migrateRefit(&r.Stability[k])
	}
	c.SACCNames, c.FileWarnings = r.saccNames, r.fileWarnings
	c.Result, c.Edges, c.Source, c.Others, c.Options = &r.Result, r.edges, r.source, r.settings.Others, r.settings.Options
	return nil
}

// migrateRefit gives a status to a refit from the releases that saved only their verdicts, which began with these words.
func migrateRefit(refit *nz.Refit) {
	for opening, status := range map[string]nz.Status{"Calibrated": nz.Calibrated, "Limited": nz.Limited, "Do not use": nz.Unusable} {
		if refit.Status == "" && strings.HasPrefix(refit.Verdict, opening) {
			refit.Status = status
		}
	}
}

// check makes sure that the parts agree in size, so that nothing that prints
// or plots them can index out of range.
func (r *calibrationRecord) check() error {
	bins, size, points := len(r.Bins), len(r.Z), len(r.Model)
	if bins == 0 || size < 2 || len(r.Tracers) != bins {
		return errors.New("it lacks its bins, their tracers or its redshifts")
	}
	for _, names := range r.pointNames {
		if len(names) != points {
			return fmt.Errorf("it has %d names for %d data points", len(names), points)
		}
	}
	if len(r.Slices) != len(r.SliceZ) {
		return fmt.Errorf("it has %d redshifts for %d slices", len(r.SliceZ), len(r.Slices))
	}
	for _, c := range r.ClusteringZ {
		if count := len(c.Z); len(c.NZ) != count || len(c.Sigma) != count || len(c.Model) != count {
			return fmt.Errorf("the clustering redshifts of %.60q lack a value at some of their %d redshifts", c.Bin, count)
		}
	}
	for _, refit := range r.Stability {
		if count := len(refit.Move); count != 0 && count != bins || len(refit.Mean) != count || len(refit.Sigma) != count {
			return fmt.Errorf("the refit %.60q lacks a value for some of the %d bins", refit.Change, bins)
		}
	}
	// Older files have none of one of these sets, and all others have the whole set.
	lacks := func(fields ...field) bool {
		return !slices.ContainsFunc(fields, func(f field) bool { return shapeOf(f.value) != nil })
	}
	shear := r.shearFields()
	older, unblended := lacks(append(r.outlierFields(), r.covarianceFields()[4])...), lacks(append(shear, r.covarianceFields()[5])...)
	if !unblended && len(r.ShearSamples) != len(r.Samples) {
		return fmt.Errorf("it has %d samples of the counts' n(z), but %d of the shear's", len(r.Samples), len(r.ShearSamples))
	}
	for _, group := range []struct {
		fields   []field
		want     []int
		optional bool
	}{
		{r.binFields(), []int{bins}, false}, {r.curveFields(), []int{bins, size}, false}, {r.covarianceFields()[:4], []int{bins, bins}, false},
		{r.outlierFields(), []int{bins}, older}, {r.covarianceFields()[4:5], []int{bins, bins}, older},
		{shear[:2], []int{bins}, unblended}, {[]field{shear[2], r.covarianceFields()[5]}, []int{bins, bins}, unblended}, {shear[3:], []int{bins, size}, unblended},
		{r.pointFields(), []int{points}, points == 0}, {r.sampleFields(), []int{len(r.Samples), bins, size}, true},
		{r.truthFields()[:1], []int{bins}, r.True == nil}, {r.truthFields()[1:], []int{bins, size}, r.TrueMean == nil},
	} {
		for _, f := range group.fields {
			if shape := shapeOf(f.value); !slices.Equal(shape, group.want) && (shape != nil || !group.optional) {
				return fmt.Errorf("%s has shape %v, but it must be %v", f.key, shape, group.want)
			}
			if a := numbersOf(f.value); a != nil && !numeric.Finite(a.Values...) {
				return fmt.Errorf("%s holds a value that is not a finite number", f.key)
			}
		}
	}
	return nil
}

var summaryKeys = []string{"z_mean", "z_width", "z_core_width", "outlier_fraction", "z_inlier_mean", "z_mean_shear"}

func (r *calibrationRecord) binFields() (fields []field) {
	for k, s := range r.summaries()[:4] {
		fields = append(fields, field{summaryKeys[k], &s.Value}, field{summaryKeys[k] + "_sigma", &s.Sigma})
	}
	return append(fields, field{"z_mean_start", &r.StartMean}, field{"prior_share", &r.PriorShare})
}

func (r *calibrationRecord) outlierFields() []field {
	return []field{
		{"z_inlier_mean", &r.InlierMean.Value}, {"z_inlier_mean_sigma", &r.InlierMean.Sigma}, {"outlier_error", &r.OutlierError},
		{"width_prior_share", &r.WidthPriorShare}, {"outlier_prior_share", &r.OutlierPriorShare},
	}
}

func (r *calibrationRecord) covarianceFields() (fields []field) {
	for k, key := range summaryKeys {
		fields = append(fields, field{key + "_cov", &r.covariance[k]})
	}
	return fields
}

func (r *calibrationRecord) curveFields() []field {
	return []field{{"nz", &r.NZ}, {"nz_low", &r.NZLow}, {"nz_high", &r.NZHigh}, {"nz_start", &r.Start}}
}

func (r *calibrationRecord) truthFields() []field {
	return []field{{"z_mean_true", &r.TrueMean}, {"nz_true", &r.True}}
}

func (r *calibrationRecord) pointFields() []field {
	return []field{{"point_scale", &r.pointNumbers[0]}, {"point_value", &r.pointNumbers[1]}, {"point_sigma", &r.Sigma}, {"point_model", &r.Model}}
}

func (r *calibrationRecord) shearFields() []field {
	return []field{{"z_mean_shear", &r.ShearMean.Value}, {"z_mean_shear_sigma", &r.ShearMean.Sigma}, {"z_mean_cross_cov", &r.CrossCov}, {"nz_shear", &r.ShearNZ}}
}

func (r *calibrationRecord) sampleFields() []field {
	return []field{{"nz_samples", &r.Samples}, {"nz_shear_samples", &r.ShearSamples}}
}

func (r *calibrationRecord) briefFields() []field {
	return slices.Concat([]field{{"format", &r.format}, {"model", &r.model}, {"status", &r.status}, {"verdict", &r.verdict}, {"bins", &r.Bins}, {"tracers", &r.Tracers}, {"source_tracers", &r.Sources}}, r.binFields(), r.outlierFields(), []field{
		{"chi2", &r.Chi2}, {"dof", &r.DOF}, {"p_value", &r.PValue}, {"probes", &r.Probes}, {"widening", &r.Widening},
		{"converged", &r.Converged}, {"warnings", &r.Warnings}, {"findings", &r.Findings}, {"stability", &r.Stability},
		{"ensemble", &r.Ensemble}, {"ensemble_weights", &r.EnsembleWeights}, {"reserved", &r.Reserved},
		{"sacc_names", &r.saccNames}, {"file_warnings", &r.fileWarnings},
		{"seed", &r.seed}, {"input_sha256", &r.source.SHA256}, {"edges", &r.edges}, {"scatter", &r.scatter}, {"scatter_sigma", &r.scatterSigma},
	}, r.covarianceFields(), []field{{"nuisances", &r.Nuisances}, {"z", &r.Z}}, r.curveFields(), r.shearFields(), r.truthFields())
}

func (r *calibrationRecord) fields() []field {
	return slices.Concat(r.briefFields(), []field{
		{"input_path", &r.source.Path}, {"settings", &r.settings}, {"real_space", &r.realSpace},
		{"point_statistic", &r.pointNames[0]}, {"point_tracer_0", &r.pointNames[1]}, {"point_tracer_1", &r.pointNames[2]},
		{"slices", &r.Slices}, {"slice_z", &r.SliceZ}, {"clustering_z", &r.ClusteringZ},
	}, r.pointFields(), r.sampleFields())
}
