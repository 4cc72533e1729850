package dataio

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Calibration is what a calibration's file holds: the result, and what it takes to repeat it.
type Calibration struct {
	Result *nz.Result
	// Edges, if set, adds the scatter matrix between these redshifts to the file.
	Edges []float64

	Source      Source
	ReadOptions TwoPointOptions
	// Options is saved without Workers and Progress, which never change a result.
	Options nz.Options
}

// NewCalibration has a copy of the result, with the input's warnings before its
// own. in and opts may be nil.
func NewCalibration(in *Measurements, opts *nz.Options, result *nz.Result) *Calibration {
	in = cmp.Or(in, &Measurements{})
	own := *cmp.Or(result, &nz.Result{})
	own.Warnings = slices.Concat(in.Warnings, own.Warnings)
	c := &Calibration{Result: &own, Source: in.Source, ReadOptions: in.Options, Options: *cmp.Or(opts, &nz.Options{})}
	c.Options.Workers, c.Options.Progress = 0, nil
	return c
}

// WriteLine writes one line of JSON, as photoz calibrate --json does. It leaves
// out the data points, and the samples unless the options gave their number.
func (c *Calibration) WriteLine(w io.Writer) error {
	r, err := newCalibrationRecord(c)
	if err != nil {
		return err
	}
	fields := r.briefFields()
	if c.Options.Samples > 0 {
		fields = append(fields, r.samplesField())
	}
	return writeLine(w, fields)
}

// WriteCalibration writes a file, atomically, whose name ends in .json or .npz.
// Both hold the same keys, and all that [ReadCalibration] needs.
func WriteCalibration(path string, c *Calibration) error {
	r, err := newCalibrationRecord(c)
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return writeRecord(path, r.fields(), [][]field{nil})
}

// WriteCalibratedTracers writes a SACC file, atomically, in which each tracer of
// the result has its calibrated n(z). It has no data points.
func WriteCalibratedTracers(path string, result *nz.Result) error {
	if _, err := newCalibrationRecord(&Calibration{Result: result}); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	var data twopoint.Data
	for j, names := range result.Tracers {
		for _, name := range names {
			quantity := sacc.Shear
			if slices.ContainsFunc(result.Nuisances, func(n nz.Fitted) bool { return n.Nuisance == nz.Bias && n.Tracer == name }) {
				quantity = sacc.Density
			}
			data.Tracers = append(data.Tracers, twopoint.Tracer{Name: name, Quantity: quantity, Z: result.Z, NZ: result.NZ.RawRowView(j)})
		}
	}
	return WriteTwoPoint(path, &data)
}

var errNotCalibration = errors.New("it is not a calibration, as photoz calibrate --out writes them")

// ReadCalibration reads a file that [WriteCalibration] wrote, in this or an
// earlier version. Every error names the file and matches [photoz.ErrInput].
func ReadCalibration(path string) (*Calibration, error) {
	file, err := load(path)
	if err != nil {
		return nil, inFile(path, err)
	}
	c, err := parseCalibration(file)
	if err != nil {
		return nil, inFile(path, err)
	}
	return c, nil
}

func parseCalibration(file *content) (*Calibration, error) {
	store, err := openResults(file)
	if errors.Is(err, errNotResults) {
		err = errNotCalibration
	}
	if err != nil {
		return nil, err
	}
	var r calibrationRecord
	for _, f := range r.fields() {
		if err := store.read(f); err != nil {
			return nil, fmt.Errorf("key %q: %w", f.key, err)
		}
		if r.format > formatVersion {
			return nil, errLaterFormat(float64(r.format))
		}
		if f.key == "model" && r.model != calibrationModel {
			return nil, errNotCalibration
		}
	}
	return r.calibration()
}

// calibrationModel tells a calibration's file from a result of the paper's model.
const calibrationModel = "nz"

// calibrationRecord is a Calibration laid flat.
type calibrationRecord struct {
	nz.Result
	format     int
	model      string
	seed       uint64
	covariance [4]*mat.Dense
	// pointNames has each point's statistic and tracers, and pointNumbers its scale and value.
	pointNames   [3][]string
	pointNumbers [2][]float64

	edges                 []float64
	scatter, scatterSigma *mat.Dense
	source                Source
	settings              struct {
		nz.Options
		Read TwoPointOptions `json:"read"`
	}
}

func (r *calibrationRecord) summaries() []*nz.Summary {
	return []*nz.Summary{&r.Mean, &r.Width, &r.CoreWidth, &r.Outliers}
}

func newCalibrationRecord(c *Calibration) (r *calibrationRecord, err error) {
	if c == nil || c.Result == nil {
		return nil, invalid.Errorf("there is no calibration")
	}
	r = &calibrationRecord{Result: *c.Result, format: formatVersion, model: calibrationModel, seed: c.Options.Seed, edges: c.Edges, source: c.Source}
	r.settings.Options, r.settings.Read = c.Options, c.ReadOptions
	r.Warnings = append([]photoz.Warning{}, r.Warnings...) // an empty list, never null
	for k, s := range r.summaries() {
		if s.Cov != nil {
			r.covariance[k] = mat.DenseCopyOf(s.Cov)
		}
	}
	for _, p := range r.Points {
		for k, name := range []string{string(p.Statistic), p.Tracers[0], p.Tracers[1]} {
			r.pointNames[k] = append(r.pointNames[k], name)
		}
		r.pointNumbers[0], r.pointNumbers[1] = append(r.pointNumbers[0], p.Scale), append(r.pointNumbers[1], p.Value)
	}
	if err := r.check(); err != nil {
		return nil, invalid.Errorf("the calibration: %w", err)
	}
	if c.Edges != nil {
		r.scatter, r.scatterSigma, err = r.Scatter(c.Edges)
	}
	return r, err
}

func (r *calibrationRecord) calibration() (*Calibration, error) {
	if err := r.check(); err != nil {
		return nil, err
	}
	for k, s := range r.summaries() {
		s.Cov = mat.NewSymDense(len(r.Bins), r.covariance[k].RawMatrix().Data)
	}
	for k, statistic := range r.pointNames[0] {
		r.Points = append(r.Points, twopoint.Point{
			Statistic: twopoint.Statistic(statistic), Tracers: [2]string{r.pointNames[1][k], r.pointNames[2][k]},
			Scale: r.pointNumbers[0][k], Value: r.pointNumbers[1][k],
		})
	}
	if len(r.Warnings) == 0 {
		r.Warnings = nil
	}
	return &Calibration{Result: &r.Result, Edges: r.edges, Source: r.source, ReadOptions: r.settings.Read, Options: r.settings.Options}, nil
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
	for _, group := range []struct {
		fields   []field
		want     []int
		optional bool
	}{
		{r.binFields(), []int{bins}, false}, {r.curveFields(), []int{bins, size}, false}, {r.covarianceFields(), []int{bins, bins}, false},
		{r.pointFields(), []int{points}, points == 0}, {[]field{r.samplesField()}, []int{len(r.Samples), bins, size}, true},
		{r.truthFields()[:1], []int{bins}, r.True == nil}, {r.truthFields()[1:], []int{bins, size}, r.TrueMean == nil},
	} {
		for _, f := range group.fields {
			if shape := shapeOf(f.value); !slices.Equal(shape, group.want) && (shape != nil || !group.optional) {
				return fmt.Errorf("%s has shape %v, but it must be %v", f.key, shape, group.want)
			}
			if a := numbersOf(f.value); a != nil && slices.ContainsFunc(a.Values, valueIsBad) {
				return fmt.Errorf("%s holds a value that is not a finite number", f.key)
			}
		}
	}
	return nil
}

var summaryKeys = []string{"z_mean", "z_width", "z_core_width", "outlier_fraction"}

func (r *calibrationRecord) binFields() (fields []field) {
	for k, s := range r.summaries() {
		fields = append(fields, field{summaryKeys[k], &s.Value}, field{summaryKeys[k] + "_sigma", &s.Sigma})
	}
	return append(fields, field{"z_mean_start", &r.StartMean}, field{"prior_share", &r.PriorShare})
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

func (r *calibrationRecord) samplesField() field { return field{"nz_samples", &r.Samples} }

func (r *calibrationRecord) briefFields() []field {
	return slices.Concat([]field{{"format", &r.format}, {"model", &r.model}, {"bins", &r.Bins}, {"tracers", &r.Tracers}}, r.binFields(), []field{
		{"chi2", &r.Chi2}, {"dof", &r.DOF}, {"p_value", &r.PValue}, {"probes", &r.Probes}, {"converged", &r.Converged}, {"warnings", &r.Warnings},
		{"seed", &r.seed}, {"input_sha256", &r.source.SHA256}, {"edges", &r.edges}, {"scatter", &r.scatter}, {"scatter_sigma", &r.scatterSigma},
	}, r.covarianceFields(), []field{{"nuisances", &r.Nuisances}, {"z", &r.Z}}, r.curveFields(), r.truthFields())
}

func (r *calibrationRecord) fields() []field {
	return slices.Concat(r.briefFields(), []field{
		{"input_path", &r.source.Path}, {"settings", &r.settings},
		{"point_statistic", &r.pointNames[0]}, {"point_tracer_0", &r.pointNames[1]}, {"point_tracer_1", &r.pointNames[2]},
	}, r.pointFields(), []field{r.samplesField()})
}
