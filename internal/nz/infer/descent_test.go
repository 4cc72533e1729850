package infer

import (
	"math"
	"testing"
)

type valley struct{ x float64 }

func (v *valley) Linearise(x, matrix []float64) {
	v.x = x[0]
	matrix[0], matrix[2], matrix[3] = matrix[0]+4e6*v.x*v.x+100, matrix[2]-2e6*v.x, matrix[3]+1e6
}

func (v *valley) Misfit(x, gradient []float64) float64 {
	across, along := 1000*(x[1]-x[0]*x[0]), 10*(1-x[0])
	gradient[0], gradient[1] = gradient[0]+2000*v.x*across+10*along, gradient[1]-1000*across
	return across*across + along*along
}

func TestBentStepsFollowANarrowValley(t *testing.T) {
	d := Descent{Terms: []Evidence{&valley{}}, X: []float64{-1.2, 1}}
	// Straight steps need 48 Jacobians here.
	if settled, err := d.Run(t.Context(), 10, 1e-12); !settled || err != nil || math.Hypot(d.X[0]-1, d.X[1]-1) > 1e-6 {
		t.Errorf("after %d Jacobians: %v, %v, at %v", d.Jacobians, settled, err, d.X)
	}
}

func TestARunThatIsCutShortDescribesWhereItStopped(t *testing.T) {
	d := Descent{Terms: []Evidence{&valley{}}, X: []float64{-1.2, 1}}
	settled, err := d.Run(t.Context(), 1, 1e-12)
	if settled || err != nil || d.X[0] == -1.2 || d.Matrix[1] != -2e6*d.X[0] || d.Cost != (&valley{}).Misfit(d.X, make([]float64, 2)) {
		t.Errorf("got %v, %v, at %v", settled, err, d.X)
	}
}
