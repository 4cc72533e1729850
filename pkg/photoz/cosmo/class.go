package cosmo

import (
	_ "embed"
	"strings"
	"sync"
)

//go:embed class_fiducial.txt
var classFiducial string

var fiducialTable = sync.OnceValues(func() (*Table, error) {
	points, err := readPoints(strings.NewReader(classFiducial), nil)
	if err != nil {
		return nil, err
	}
	return tabulate(points)
})

// Nonlinear returns the best non-linear power that this package has for c, up
// to z = 10. For [Fiducial] it is an embedded table of CLASS's halofit power, as
// the paper used. For any other cosmology it is [EisensteinHu] with
// [Linear.Halofit], which is a few per cent from CLASS: to compare two
// cosmologies, use that for both.
func Nonlinear(c Cosmology) (*Table, error) {
	fiducial := Fiducial()
	fiducial.TCMB, c.TCMB = fiducial.temperature(), c.temperature()
	if c == fiducial {
		return fiducialTable()
	}
	linear, err := EisensteinHu(c)
	if err != nil {
		return nil, err
	}
	return linear.Halofit(), nil
}
