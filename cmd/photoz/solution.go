package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

// solution is the fits of one file, with what it takes to present them.
type solution struct {
	*dataio.Results
	path    string
	input   *dataio.Input
	set     int // the data set that is shown in full
	edges   []float64
	tracers []dataio.Tracer // the n(z) of the true bins, if known
}

func (s *solution) data() *photoz.Spectra { return s.input.Sets[s.set] }
func (s *solution) fit() *photoz.Result   { return s.Fits[s.set] }

// takeEdges checks the edges, and makes n(z) from them if the file has none.
func (s *solution) takeEdges() error {
	zMean := s.data().ZMean
	if len(s.tracers) > 0 {
		zMean = nil // a measured n(z) can have its mean outside the photo-z edges
	}
	tracers, err := dataio.TracersFromEdges(s.edges, zMean)
	if len(s.tracers) == 0 {
		s.tracers = tracers
	}
	return err
}

func (s *solution) summary() []string {
	quiet := *s.fit()
	quiet.Warnings = nil // they go to standard error
	if len(s.Fits) == 1 {
		return []string{s.describeInput(), quiet.String(), s.compareWithTruth()}
	}
	mean, spread := s.acrossSets()
	return []string{
		s.describeInput(), s.overview().String(),
		matrixText("Mean of P over the data sets", mean), matrixText("Its standard deviation between them", spread),
		fmt.Sprintf("Data set %d (--set shows another, --json all)", s.set), quiet.String(), s.compareWithTruth(),
	}
}

func (s *solution) describeInput() string {
	data := s.data()
	text := s.path + ": "
	if len(s.input.Sets) > 1 {
		text += words.Count(len(s.input.Sets), "data set") + " of "
	}
	text += words.Count(data.Bins(), "bin")
	if len(s.input.BinNames) > 0 {
		text += " (" + strings.Join(s.input.BinNames, ", ") + ")"
	}
	text += " and " + words.Count(data.Bands(), "band")
	if len(data.Ell) > 0 {
		scale := "ℓ"
		if data.RealSpace {
			scale = "θ"
		}
		text += fmt.Sprintf(", at %s from %.5g to %.5g", scale, slices.Min(data.Ell), slices.Max(data.Ell))
	}
	return text
}

// compareWithTruth has something to say only of a simulation.
func (s *solution) compareWithTruth() string {
	if s.input.TrueP == nil {
		return ""
	}
	var difference mat.Dense
	difference.Sub(s.fit().P, s.input.TrueP)
	entries := survey.Values{difference.RawMatrix().Data}
	return fmt.Sprintf("The file holds the true P. The fit is off by %.2g on average, and by %.2g at most.", entries.MeanAbs(), entries.MaxAbs())
}

// overview has a row for each of the first data sets.
func (s *solution) overview() *viz.Table {
	const mostRows = 20
	table := viz.NewTable("data set", "χ²", "dof", "J", "stop", "warnings").Format("", "%.2f", "", "%.4g")
	if len(s.Fits) > mostRows {
		table.Title(fmt.Sprintf("The first %d of %d data sets", mostRows, len(s.Fits)))
	}
	for k, fit := range s.Fits[:min(mostRows, len(s.Fits))] {
		var codes []string
		for _, w := range fit.Warnings {
			codes = append(codes, w.Code)
		}
		table.Row(k, fit.Chi2, fit.DOF, fit.Objective, fit.Stop, strings.Join(codes, ", "))
	}
	return table
}

// acrossSets returns the mean and the standard deviation of P.
func (s *solution) acrossSets() (mean, spread *mat.Dense) {
	n := s.data().Bins()
	mean, spread = mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	values := make([]float64, len(s.Fits))
	for entry := range n * n {
		i, j := entry/n, entry%n
		for k, fit := range s.Fits {
			values[k] = fit.P.At(i, j)
		}
		m, variance := stat.MeanVariance(values, nil)
		mean.Set(i, j, m)
		spread.Set(i, j, math.Sqrt(max(0, variance)))
	}
	return mean, spread
}

// matrixText counts bins from 0, as the summary of a fit does.
func matrixText(title string, m *mat.Dense) string {
	n, _ := m.Dims()
	bins := make([]int, n)
	for i := range bins {
		bins[i] = i
	}
	table := viz.NewTable().Title(title).Column("", bins).Format(slices.Repeat([]string{"%.5f"}, n+1)...)
	for j := range n {
		table.Column(strconv.Itoa(j), mat.Col(nil, j, m))
	}
	return table.String()
}

// warn prints each kind of warning once, however many data sets have it.
func (s *solution) warn(stderr io.Writer) {
	if len(s.Fits) == 1 {
		warn(stderr, "", s.fit().Warnings...)
		return
	}
	warn(stderr, "", s.input.Warnings...)
	var first []photoz.Warning
	firstSet, count := map[string]int{}, map[string]int{}
	for k, fit := range s.Fits {
		for _, w := range fit.Warnings {
			if slices.Contains(s.input.Warnings, w) {
				continue
			}
			if count[w.Code]++; count[w.Code] == 1 {
				first, firstSet[w.Code] = append(first, w), k
			}
		}
	}
	for _, w := range first {
		where := fmt.Sprintf(" (data set %d)", firstSet[w.Code])
		if others := count[w.Code] - 1; others > 0 {
			where = fmt.Sprintf(" (data set %d and %s)", firstSet[w.Code], words.Count(others, "other"))
		}
		warn(stderr, where, w)
	}
}
