package dataio

import (
	"testing"

	"github.com/photoz-selfcal/photoz/internal/testkit"
)

// The numbers of points are those that the surveys' own cuts leave.
func TestPublishedFilesWithTheirCuts(t *testing.T) {
	for _, c := range []struct {
		file     string
		opts     TwoPointOptions
		points   int
		warnings []string
	}{
		{"hsc-y3/hsc_y3_real.fits", TwoPointOptions{
			NZ:  []TracerFile{{Path: testkit.Shared(t, "real/hsc-y3/nz.txt")}},
			Cut: []Cut{{Statistic: "xi-plus", Min: 7, Max: 57}, {Statistic: "xi-minus", Min: 31, Max: 248}},
		}, 140, nil},
		{"kids-1000/xipm.fits", TwoPointOptions{Cut: []Cut{{Statistic: "xi-minus", Min: 4}}}, 225, []string{WarnCovAsymmetric}},
		{"kids-1000/bp.fits", TwoPointOptions{BandPowers: "l2cl", Cut: []Cut{
			{Tracers: []string{"lens_1"}, Max: 300}, {Tracers: []string{"lens_1", "source_1"}, Drop: true},
			{Tracers: []string{"lens_2"}, Max: 600}, {Tracers: []string{"lens_2", "source_[123]"}, Drop: true},
		}}, 142, nil},
	} {
		m := twoPointOf(t, testkit.Shared(t, "real/"+c.file), &c.opts)
		noError(t, m.Data.Validate())
		expectCodes(t, m.Warnings, c.warnings...)
		if len(m.Data.Points) != c.points || m.Data.Covariance == nil {
			t.Errorf("%s has %d points in %d blocks, want %d", c.file, len(m.Data.Points), len(m.Data.Covariance), c.points)
		}
	}
}
