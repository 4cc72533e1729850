package nz

import (
	"bytes"
	"math"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

type job = map[string]any

func (c *curve) job() job {
	var unknowns []int
	var rows [][]float64
	for _, t := range c.terms {
		unknowns, rows = append(unknowns, t.unknown), append(rows, t.row)
	}
	return job{"Base": c.base, "Unknowns": unknowns, "Rows": rows}
}

// job describes a fit, whose blocks are its bands, to scripts/calibrate_scipy.py.
func (f *fit) job(tb testing.TB) job {
	var bins, fields []job
	for _, b := range f.bins {
		var islands [][2]float64
		for _, i := range b.islands {
			islands = append(islands, [2]float64{i.centre, i.width})
		}
		bins = append(bins, job{
			"Unknowns": b.shares.job()["Unknowns"], "Sigma": b.sigma, "Start": b.start, "Mean": b.mean, "Width": b.width,
			"Ripples": b.ripples, "RippleWidth": 0.7 * b.rippleSpacing(), "Wings": wings, "Plenty": b.plenty, "Islands": islands,
		})
	}
	for _, field := range f.fields {
		var slopes []job
		for _, s := range field.slopes {
			slopes = append(slopes, job{"Unknown": s.unknown, "Kind": s.kind, "Sigma": s.sigma})
		}
		shares := &curve{base: f.constant(0)}
		if field.bin < 0 {
			shares = field.shares
		}
		fields = append(fields, job{
			"Bin": field.bin, "Shares": shares.job(), "Local": field.local.job(), "Lensed": field.lensed.job(), "Template": field.template, "Slopes": slopes,
		})
	}
	return job{
		"Cells": f.grid.x, "Bins": bins, "Fields": fields, "LnChi": f.geometry.lnChi.job(), "LnStrength": f.geometry.lnStrength.job(),
		"Self": f.geometry.self, "Thin": f.thin, "Precision": f.priors.precision, "Tables": f.writeTables(tb), "Start": slices.Clone(f.X),
	}
}

func (f *fit) writeTables(tb testing.TB) string {
	tables := map[string]*npy.Array{}
	add := func(key string, values []float64, shape ...int) {
		if tables[key] == nil {
			tables[key] = npy.Floats(nil, append([]int{0}, shape...)...)
		}
		tables[key].Values, tables[key].Shape[0] = append(tables[key].Values, values...), tables[key].Shape[0]+1
	}
	for l, b := range f.bands {
		block, cells := f.data.Covariance[l], len(f.grid.x)
		add("template", b.template, cells)
		add("freedom", b.freedom, cells, f.matter.count)
		add("scales", slices.Concat(b.scales[:]...), scaleKinds, cells)
		add("covariance", mat.DenseCopyOf(block.Matrix).RawMatrix().Data, len(block.Points), len(block.Points))
	}
	for k, p := range f.points {
		add("points", []float64{float64(p.band), float64(p.fields[0]), float64(p.fields[1])}, 3)
		add("factor", []float64{p.factor})
		add("thin", p.thin[:], 2)
		add("values", []float64{f.data.Points[k].Value})
	}
	var file bytes.Buffer
	if err := npy.WriteArchive(&file, tables); err != nil {
		tb.Fatal(err)
	}
	dir := tb.TempDir()
	testkit.WriteFiles(tb, dir, map[string]string{"tables.npz": file.String()})
	return filepath.Join(dir, "tables.npz")
}

// race has both codes descend from the starting estimate, checks that they end
// alike, and returns their times. SciPy takes the data's weight in these steps.
func race(tb testing.TB, data *twopoint.Data, steps []float64, threads int) (ours, theirs float64) {
	testkit.NeedPython(tb, "scipy")
	f := must(newFit(tb.Context(), data, &Options{Reference: slicesOf}))
	f.ownCovariance = false
	task := f.job(tb)
	// Both stop once a step gains about this much.
	const gain = 0.01
	task["Weights"], task["Tolerance"] = steps, gain/float64(len(f.points))
	began := time.Now()
	if err := f.approach(tb.Context()); err != nil {
		tb.Fatal(err)
	}
	must(f.Run(tb.Context(), mostSteps, gain))
	ours = time.Since(began).Seconds()

	var answer struct {
		X             []float64
		Cost, Seconds float64
		Jacobians     int
	}
	testkit.AskPythonOn(tb, threads, "calibrate_scipy.py", task, &answer)
	tb.Logf("cost %.3f after %d Jacobians; SciPy's %.3f after %d", f.Cost, f.Jacobians, answer.Cost, answer.Jacobians)
	atTheirs := f.Misfit(answer.X, make([]float64, f.count)) + f.priors.Misfit(answer.X, make([]float64, f.count))
	// The objectives differ by where Gaussians are cut off, and the minima by the last steps.
	if math.Abs(atTheirs-answer.Cost) > 1e-3 || math.Abs(f.Cost-answer.Cost) > 10*gain {
		tb.Errorf("our minimum is %.4f, and SciPy's %.4f, where our objective is %.4f", f.Cost, answer.Cost, atTheirs)
	}
	for j, b := range f.bins {
		// A cost within 0.1 is within 0.3σ, and σ is 0.005 or more under these priors.
		if apart := floats.Dot(b.at(f.X), f.grid.z) - floats.Dot(b.at(answer.X), f.grid.z); math.Abs(apart) > 0.0015 {
			tb.Errorf("the means of bin %d are %.4f apart", j, apart)
		}
	}
	return ours, answer.Seconds
}

func TestTheDescentMatchesSciPy(t *testing.T) {
	skipIfShort(t)
	race(t, smallSky(), []float64{1e-2, 1}, 1)
}
