package survey_test

import (
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func TestBinnerAccountsForEveryGalaxy(t *testing.T) {
	b, nan := must(survey.NewBinner([]float64{0, 1, 2, 3})), math.NaN()
	for _, galaxy := range [][3]float64{
		{0, 0.5, 3}, {0.99, 2, 1}, {2.5, 1, 0.5},
		{nan, nan, 1}, {-99, 1, 1}, {math.Inf(1), 1, 1}, {1, 99, 1}, {1, -1, 1},
		{3, 1, 1}, {-0.01, 1, 1}, {1, 3.5, 1}, {1, 1, 0}, {1, 1, nan}, {1, 1, -2},
	} {
		b.Add(galaxy[0], galaxy[1], galaxy[2])
	}
	b.Drop("star")
	got := b.Result()
	b.Add(1, 1, 1) // must not reach the result
	dropped := map[string]int{
		survey.DropPhotoMissing: 3, survey.DropTrueMissing: 2, survey.DropPhotoOutside: 2, survey.DropTrueOutside: 1, survey.DropBadWeight: 3, "star": 1,
	}
	if got.Used != 3 || !maps.Equal(got.Dropped, dropped) || !mat.Equal(got.Counts, survey.Values{{1, 0, 0}, {0, 0, 1}, {1, 0, 0}}) {
		t.Errorf("used %d, dropped %v, counts\n%g", got.Used, got.Dropped, mat.Formatted(got.Counts))
	}
	if !slices.Equal(mat.Col(nil, 0, got.P), []float64{0.75, 0, 0.25}) || !slices.Equal(got.Empty, []int{1}) || !math.IsNaN(got.P.At(1, 1)) {
		t.Errorf("the empty bins are %v, and P is\n%g", got.Empty, mat.Formatted(got.P))
	}
}

func TestCatalogueStaysInCellsThatItsShapeLeavesEmpty(t *testing.T) {
	mock := paper.Survey()
	binned := must(must(mock.Catalogue(5000, survey.PhotoZ{Sigma: 1e-3}, 1)).Bin(mock.Edges()))
	near(t, "the galaxies used", float64(binned.Used), 5000, 0)
	near(t, "the error of P", largestDifference(binned.P, mock.P()), 0, 1.0/990) // one galaxy of a bin
}

func TestBadCatalogueNamesItsCause(t *testing.T) {
	refused(t, failure(survey.NewBinner([]float64{0, 1, math.NaN()})), "must increase")
	refused(t, failure(survey.NewBinner(nil)), "bins, not 0")
	refused(t, failure((&survey.Catalogue{ZPhoto: []float64{1}}).Bin([]float64{0, 1, 2})), "1 photo-z but 0 true")
	refused(t, failure(paper.Survey().Catalogue(0, survey.PhotoZ{Sigma: 0.1}, 1)), "galaxies, not 0")
}
