package nz

import (
	"math"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// cclCorrelations gives each point an error of 1% of its size. Alignment and lensing can
// cancel, so that counts as at least a tenth of the geometric mean of the auto-correlations.
func cclCorrelations() (cclValues, *twopoint.Data) {
	ccl, data := readCCL()
	for _, statistic := range []twopoint.Statistic{twopoint.Clustering, twopoint.GalaxyShear, twopoint.ShearShear, twopoint.ShearMinus} {
		for i, row := range ccl.Correlations[statistic] {
			for j, values := range row {
				for k, value := range values {
					if j > i && statistic != twopoint.GalaxyShear {
						continue
					}
					p := twopoint.Point{Statistic: statistic, Tracers: [2]string{strconv.Itoa(i), strconv.Itoa(j)}, Value: value, RealSpace: true, Angles: ccl.Angles[k], Scale: ccl.Angles[k][0]}
					autos := [2]twopoint.Statistic{statistic, statistic}
					if statistic == twopoint.GalaxyShear {
						autos = [2]twopoint.Statistic{twopoint.ShearShear, twopoint.Clustering}
					}
					sigma := 0.01 * max(math.Abs(value), math.Sqrt(math.Abs(ccl.Correlations[autos[0]][i][i][k]*ccl.Correlations[autos[1]][j][j][k]))/10)
					data.Covariance = append(data.Covariance, twopoint.Block{Points: []int{len(data.Points)}, Matrix: mat.NewSymDense(1, []float64{sigma * sigma})})
					data.Points = append(data.Points, p)
				}
			}
		}
	}
	return ccl, data
}

func TestCorrelationFunctionsAgreeWithCCL(t *testing.T) {
	ccl, data := cclCorrelations()
	worst := map[twopoint.Statistic]float64{}
	for k, ours := range stated(t, data, &Options{Template: &ccl.Cosmology}, ccl.G, ccl.A) {
		p := data.Points[k]
		percent := math.Abs(ours-p.Value) / math.Sqrt(data.Covariance[k].Matrix.At(0, 0))
		// The same requirement as for band powers.
		if worst[p.Statistic] = max(worst[p.Statistic], percent); !(percent < 0.5) {
			t.Errorf("the %s %v is %g, want %g: %.2f%%", p.Statistic, p, ours, p.Value, percent)
		}
	}
	t.Logf("the largest differences, in per cent, are %.2v", worst)
}

// A Gaussian beam is its own transform: ∫ℓ^(n+1)·exp(−ℓ²s²/2)·Jn(ℓθ)dℓ = θⁿ/s^(2n+2)·exp(−θ²/2s²).
func TestTransformsOfAGaussian(t *testing.T) {
	const s = 3 * arcminute
	for statistic, kind := range hankel {
		order, w := float64(kind.order), transform(twopoint.Point{Statistic: statistic, Scale: 5, RealSpace: true})
		sum := 0.0
		for k, ell := range w.Ell {
			sum += w.Weight[k] * math.Pow(ell+0.5, order) * bump(ell+0.5, 0, 1/s)
		}
		want := math.Pow(5*arcminute, order) / math.Pow(s, 2*order+2) * math.Exp(-25.0/18) / (2 * math.Pi)
		if math.Abs(sum/want-1) > 3e-4 { // the smooth end, the samples and the sky's curve each leave under 1e-4
			t.Errorf("%s: got %g, want %g", statistic, sum, want)
		}
	}
}

func TestJacobianInRealSpace(t *testing.T) {
	skipIfShort(t)
	_, data := cclCorrelations()
	expectJacobian(t, somewhere(t, data.Select(func(p twopoint.Point) bool { return p.Tracers[1] == "1" && p.Within(10, 50) }), &Options{}))
}

func TestCorrelationFunctionsMendAShiftedBin(t *testing.T) {
	ccl, data := cclCorrelations()
	for k, tracer := range data.Tracers {
		data.Tracers[k].TrueNZ = tracer.NZ
	}
	data.Tracers[1].NZ = append(make([]float64, 8), ccl.NZ[1][:len(ccl.Z)-8]...) // by 0.04
	r := calibrate(t, data, &Options{Known: []Known{{Shift, "0", 0, 0.001}, {Shift, "2", 0, 0.001}}})
	// There is no noise, so what is left is the priors' pull.
	if miss := math.Abs(r.Mean.Value[1] - r.TrueMean[1]); miss > 0.01 || miss > 2*r.Mean.Sigma[1] || r.Chi2 > float64(r.DOF) || len(r.Probes) != 3 {
		t.Errorf("the result is\n%v", r)
	}
}

func TestOneSpaceIsChosen(t *testing.T) {
	_, data := cclCorrelations()
	data.Covariance = nil
	data.Points = append(data.Points, twopoint.Point{Statistic: twopoint.Clustering, Tracers: [2]string{"0", "1"}, Scale: 100})
	data.Points[0].Scale, data.Points[0].Angles = 900, [2]float64{}
	for _, c := range []struct {
		opts             Options
		points, warnings int
	}{
		{Options{}, 1, 1}, {Options{Space: "harmonic"}, 1, 0}, {Options{Space: "real"}, 134, 1},
		{Options{Space: "real", ScaleMin: 10, ScaleMax: 50, Without: []Probe{ShearShear}}, 30, 0},
	} {
		if s := must(newSelection(data, must(c.opts.withDefaults()))); len(s.Points) != c.points || len(s.warnings) != c.warnings {
			t.Errorf("%+v leaves %d points, with %v", c.opts, len(s.Points), s.warnings)
		}
	}
}
