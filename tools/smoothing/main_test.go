package main

import (
	"context"
	"io"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func TestEverySurveyBuilds(t *testing.T) {
	for _, trial := range surveys() {
		if _, err := trial.design.Build(); err != nil {
			t.Errorf("%s: %v", trial.name, err)
		}
	}
}

func TestAutoMeetsItsTargets(t *testing.T) {
	if testing.Short() {
		t.Skip("a Monte Carlo is too slow for -short")
	}
	// Smoothing removes about a third of the error, which 3 realisations show.
	for name, limit := range map[string]float64{"narrow": 0.004, "wide": 0.02} {
		var means []float64
		for _, auto := range []bool{false, true} {
			o, err := named(name)[0].solve(t.Context(), 3, photoz.Options{AutoSmooth: auto})
			if err != nil {
				t.Fatal(err)
			}
			means = append(means, stat.Mean(o.errors, nil))
		}
		if means[1] > min(means[0], limit) {
			t.Errorf("%s: the mean error is %.4f with smoothing and %.4f without; the limit is %g", name, means[1], means[0], limit)
		}
	}
}

func TestTablesAreFilled(t *testing.T) {
	for name, table := range map[string]func(context.Context, []trial, int) ([][]string, error){
		"accuracy": accuracy, "coverage": coverage,
	} {
		rows, err := table(t.Context(), named("paper, cosmic variance"), 2)
		if err != nil {
			t.Fatal(err)
		}
		text := markdown(rows)
		if len(rows) < 2 || strings.Contains(text, "NaN") || strings.Count(text, "|") != (len(rows)+1)*(len(rows[0])+1) {
			t.Errorf("%s:\n%s", name, text)
		}
	}
	if err := run(t.Context(), io.Discard, "acuracy", 0); err == nil {
		t.Error("an unknown table gave no error")
	}
}

func TestRatioOfMeansHasItsClosedForm(t *testing.T) {
	// Over a constant, it is the mean and its standard error.
	if ratio, sigma := ratioOfMeans([]float64{2, 6}, []float64{2, 2}); ratio != 2 || math.Abs(sigma-1) > 1e-15 {
		t.Errorf("got %g ± %g, want 2 ± 1", ratio, sigma)
	}
}
