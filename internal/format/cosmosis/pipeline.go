package cosmosis

import (
	"cmp"
	_ "embed" // for the files below
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/forecast"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/internal/present"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

//go:embed modes.py
var modesModule string

//go:embed params.ini
var paramsText string

var params = template.Must(template.New("").Funcs(template.FuncMap{
	"real": real, "flag": func(set bool) string { return strings.ToUpper(strconv.FormatBool(set)[:1]) },
}).Parse(paramsText))

// real always has a point, as CosmoSIS refuses a whole number for a real one.
func real(x float64) string {
	text := strconv.FormatFloat(x, 'g', 6, 64)
	if !strings.ContainsAny(text, ".e") {
		text += ".0"
	}
	return text
}

// pipeline is what params.ini is made from.
type pipeline struct {
	*nz.Reserved
	// windowed is the data as data.sacc has them.
	windowed                                             *twopoint.Data
	Lacks                                                string
	Sources, Lenses, ShearShear, GalaxyShear, Clustering bool
	Samples                                              []sample
	// Joint lists the parameters of the calibration's prior.
	Joint                                       []struct{ Unit, Name string }
	Transforms                                  []struct{ Name, Spins string }
	Reach, LowEll, HighEll, LowAngle, HighAngle float64
	Ells                                        int
}

type sample struct {
	Name, File string
	nz.Modes
}

// Pipeline returns what writes each file of a fit that CosmoSIS runs as it is.
func Pipeline(r *nz.Reserved) map[string]func(w io.Writer) error {
	p := newPipeline(r)
	text := func(text string) func(io.Writer) error {
		return func(w io.Writer) error {
			_, err := io.WriteString(w, text)
			return err
		}
	}
	values, priors := p.values()
	mean, cov := p.prior()
	files := map[string]func(io.Writer) error{
		"params.ini": func(w io.Writer) error { return params.Execute(w, p) },
		"data.sacc":  func(w io.Writer) error { return sacc.Write(w, p.windowed) },
		"values.ini": text(values), "priors.ini": text(priors), "prior_mean.txt": text(mean), "prior_cov.txt": text(cov), "modes.py": text(modesModule),
	}
	for _, s := range p.Samples {
		files[s.File] = func(w io.Writer) error { return s.write(w, r.Data.Tracers[0].Z) }
	}
	return files
}

func newPipeline(r *nz.Reserved) *pipeline {
	z := r.Data.Tracers[0].Z
	p := &pipeline{Reserved: r, windowed: withWindows(r.Data), Lacks: words.Wrap(present.CovarianceLacks(r.GaussianCovariance), 88, ';'), Reach: z[len(z)-1] + 0.1}
	p.Sources, p.Lenses = len(r.Sources.Tracers) > 0, len(r.Lenses.Tracers) > 0
	join := func(name string) {
		p.Joint = append(p.Joint, struct{ Unit, Name string }{"x_" + strconv.Itoa(len(p.Joint)), name})
	}
	for _, s := range []sample{{"source", "modes.npz", r.Sources}, {"lens", "lens_modes.npz", r.Lenses}} {
		if len(s.Tracers) == 0 {
			continue
		}
		if p.Samples = append(p.Samples, s); !p.Sources {
			p.Samples[0].File = "modes.npz"
		}
		for k := range s.Count {
			join(fmt.Sprintf("%s_photoz_u/u_%d", s.Name, k))
		}
	}
	for k := range r.ShearBias {
		join(fmt.Sprintf("shear_calibration_parameters/m%d", k+1))
	}
	for _, probe := range []struct {
		has         *bool
		kind        twopoint.Statistic
		name, spins string
	}{{&p.ShearShear, twopoint.ShearShear, "xi", "22"}, {&p.GalaxyShear, twopoint.GalaxyShear, "gamma_t", "02"}, {&p.Clustering, twopoint.Clustering, "w_theta", "00"}} {
		*probe.has = slices.ContainsFunc(r.Data.Points, func(point twopoint.Point) bool { return point.Statistic.Kind() == probe.kind })
		if *probe.has && r.Data.Points[0].RealSpace {
			p.Transforms = append(p.Transforms, struct{ Name, Spins string }{probe.name, probe.spins})
		}
	}
	p.findScales()
	return p
}

const arcminute = math.Pi / 180 / 60

func (p *pipeline) findScales() {
	// A correlation function is summed up to this ℓθ, and the spectra have so many multipoles in each unit of ln ℓ.
	const reach, perFold = 60, 12
	low, high := math.Inf(1), 0.0
	for _, point := range p.windowed.Points {
		scales := []float64{point.Scale}
		if point.Window != nil {
			scales = point.Window.Ell
		}
		low, high = min(low, slices.Min(scales)), max(high, slices.Max(scales))
	}
	p.LowEll, p.HighEll = max(0.9*low, 0.9), 1.1*high+1
	if p.Transforms != nil {
		p.LowEll, p.HighEll, p.LowAngle, p.HighAngle = 0.9, math.Round(min(max(reach/low, 2e4), 3e5)), 0.95*low/arcminute, 1.05*high/arcminute
	}
	p.Ells = 10 + int(perFold*math.Log(p.HighEll/p.LowEll))
}

// withWindows gives every point one, unless all are bare band powers. sacc_like needs windows for all the points of a pair or none.
func withWindows(d *twopoint.Data) *twopoint.Data {
	type origin struct {
		window *twopoint.Window
		scale  float64
		angles [2]float64
	}
	out, made := *d, map[origin]*twopoint.Window{}
	out.Points = slices.Clone(d.Points)
	if !slices.ContainsFunc(d.Points, func(p twopoint.Point) bool { return p.RealSpace || p.Window != nil }) {
		return &out
	}
	for k, p := range out.Points {
		key := origin{p.Window, p.Scale, p.Angles}
		if made[key] == nil {
			made[key] = windowOf(p)
		}
		out.Points[k].Window = made[key]
	}
	return &out
}

// windowOf gives a correlation function one over its angles, in radians. sacc_like takes no other mean
// over a bin, and some versions take a bare θ in arcminutes and others in radians.
func windowOf(p twopoint.Point) *twopoint.Window {
	w := &twopoint.Window{Ell: []float64{p.Scale}, Weight: []float64{1}}
	switch low, high := max(p.Angles[0], model.LeastAngle), p.Angles[1]; {
	case p.RealSpace && high > low:
		rule := numeric.NewRule(4)
		w = &twopoint.Window{}
		for q, node := range rule.Nodes {
			theta := low + node*(high-low)
			w.Ell, w.Weight = append(w.Ell, theta*arcminute), append(w.Weight, theta*rule.Weights[q])
		}
	case p.RealSpace:
		w.Ell[0] *= arcminute
	default:
		// firecrown fails on windows that start at 50 or above.
		const firstEll = 49
		if w = cmp.Or(p.Window, w); w.Ell[0] > firstEll {
			w = &twopoint.Window{Ell: slices.Concat([]float64{firstEll}, w.Ell), Weight: slices.Concat([]float64{0}, w.Weight)}
		}
	}
	return w
}

// write leaves out z = 0, as photoz_uz does.
func (s sample) write(w io.Writer, z []float64) error {
	var values []float64
	for _, mode := range s.U {
		for j := range s.Tracers {
			values = append(values, mode.RawRowView(j)[1:]...)
		}
	}
	return npy.WriteArchive(w, map[string]*npy.Array{
		"U": npy.Floats(values, len(s.U), len(s.Tracers), len(z)-1), "z": npy.Floats(z[1:], len(z)-1), "perbin": npy.Scalar(npy.Bool, 0),
	})
}

// values returns the files of the parameters' ranges, and of their Gaussian priors. The cosmology starts where it always does, which keeps a fit blind.
func (p *pipeline) values() (values, priors string) {
	section := func(name string) { values, priors = values+"\n["+name+"]\n", priors+"\n["+name+"]\n" }
	vary := func(name string, prior forecast.Prior) {
		if values += fmt.Sprintf("%s = %s %s %s\n", name, real(prior.Low), real(prior.Start), real(prior.High)); prior.Sigma > 0 {
			priors += fmt.Sprintf("%s = gaussian %s %s\n", name, real(prior.Start), real(prior.Sigma))
		}
	}
	section("cosmological_parameters")
	for _, names := range [][2]string{{"omega_m", "omega-m"}, {"S_8", "s8"}, {"h0", "h"}, {"omega_b", "omega-b"}, {"n_s", "n-s"}} {
		vary(names[0], forecast.Priors[names[1]])
	}
	values += "w = -1.0\nmnu = 0.0\nnum_massive_neutrinos = 0\nomega_k = 0.0\ntau = 0.06\n"
	if p.Sources {
		section("intrinsic_alignment_parameters")
		vary("A", forecast.Priors["alignment"])
		vary("alpha", forecast.Priors["alignment-trend"])
		values += fmt.Sprintf("z0 = %.2f\n", model.AlignmentPivot)
	}
	if p.Lenses {
		section("bias_lens")
		for k, start := range p.Bias {
			prior := forecast.Priors["bias"]
			prior.Start = min(max(math.Round(10*start)/10, 2*prior.Low), prior.High/2)
			vary("b"+strconv.Itoa(k+1), prior)
		}
		section("mag_alpha_lens")
		for k := range p.Bias {
			g := forecast.Priors["magnification"] // which is 2(α − 1)
			vary("alpha_"+strconv.Itoa(k+1), forecast.Prior{Low: 1 + g.Low/2, Start: 1 + g.Start/2, High: 1 + g.High/2, Sigma: g.Sigma / 2})
		}
	}
	section("calibration")
	for _, joint := range p.Joint {
		vary(joint.Unit, forecast.Prior{Low: -5, High: 5, Sigma: 1})
	}
	return "; Each parameter's lowest, first and highest value.\n" + values, "; A parameter that is not here has a flat prior.\n" + priors
}

// prior returns the files of correlated_priors. A part in 10⁹ on the diagonal lets a fixed m, or twin modes, be factored.
func (p *pipeline) prior() (mean, cov string) {
	means := slices.Concat(make([]float64, len(p.Joint)-len(p.ShearBias)), p.ShearBias)
	for i, joint := range p.Joint {
		mean += fmt.Sprintf("% .12e  # %s\n", means[i], joint.Name)
		for j := range p.Joint {
			value := p.Cov.At(i, j)
			if i == j {
				value += 1e-9*value + 1e-16
			}
			cov += fmt.Sprintf("% .14e ", value)
		}
		cov += "\n"
	}
	return mean, cov
}
