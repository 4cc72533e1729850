package dataio

import (
	"errors"
	"fmt"
	"math"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

var bandFactors = map[string]func(ell float64) float64{
	"l2cl": func(ell float64) float64 { return ell * ell },
	"dl":   func(ell float64) float64 { return ell * (ell + 1) / (2 * math.Pi) },
}

// unscale makes the band powers those of C(ℓ), in place.
func (o *TwoPointOptions) unscale(data *twopoint.Data) error {
	factor := bandFactors[o.BandPowers]
	switch {
	case o.BandPowers == "" || o.BandPowers == "cl":
		return nil
	case factor == nil:
		return fmt.Errorf("TwoPointOptions.BandPowers is %.60q; it must be cl, l2cl or dl", o.BandPowers)
	case o.Mixing != "":
		return errors.New("the matrices of ReadOptions.Mixing give band powers of C(ℓ), so TwoPointOptions.BandPowers must be cl")
	}
	if err := format.Unscale(data, factor); err != nil {
		return fmt.Errorf("TwoPointOptions.BandPowers is %s, but %w", o.BandPowers, err)
	}
	return nil
}
