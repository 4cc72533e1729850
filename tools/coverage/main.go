// Coverage measures how often each kind of error bar holds the truth, and prints
// the tables of docs/method.md.
//
//	go run ./tools/coverage
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"slices"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

type study struct {
	name                    string
	design                  survey.Design
	realisations, resamples int
}

func studies() []study {
	sky := paper.Design()
	sky.CosmicVariance = true
	ten := sky
	ten.Bins, ten.Bands = survey.EqualWidthBins(10, 0.2, 1.2), survey.LogBands(12, 100, 1999)
	ten.SkyFraction, ten.Density, ten.Bias = 0.4, 20, func(z float64) float64 { return 1 + z/2 }
	ten.Scatter = survey.PhotoZ{Sigma: 0.02, Islands: []survey.Island{{TrueMin: 0.2, TrueMax: 0.4, Fraction: 0.04, Photo: 1.05, Width: 0.02}}}
	return []study{
		{"5 bins, shot noise", paper.Design(), 1000, 0},
		{"5 bins, cosmic variance", sky, 500, 200},
		{"10 bins, cosmic variance", ten, 100, 100},
	}
}

func main() {
	share := flag.Float64("share", 1, "the share of the realisations to run")
	flag.Parse()
	fmt.Println("| Survey | Errors | Quantity | rms error | mean σ | ±1σ (range) | 68% | 95% |\n|---|---|---|---|---|---|---|---|")
	for _, s := range studies() {
		if err := s.run(max(int(*share*float64(s.realisations)), 2)); err != nil {
			log.Fatal(err)
		}
	}
}

func (s study) run(count int) error {
	mock, err := s.design.Build()
	if err != nil {
		return err
	}
	type method struct {
		name   string
		trials survey.Trials
	}
	methods := []method{
		{"Fisher", survey.Trials{}},
		{"bootstrap", survey.Trials{Options: &photoz.Options{Resamples: s.resamples}}},
	}
	if s.resamples == 0 {
		methods = methods[:1]
	}
	for _, m := range methods {
		m.trials.Count, m.trials.Seed = count, 2017
		e, err := mock.Ensemble(context.Background(), m.trials)
		if err != nil {
			return err
		}
		prefix := fmt.Sprintf("| %s | %s |", s.name, m.name)
		printRow(prefix+" P > 0.02 |", e.P, func(truth float64) bool { return truth > 0.02 })
		printRow(prefix+" P ≤ 0.02 |", e.P, func(truth float64) bool { return truth <= 0.02 })
		printRow(prefix+" ⟨z⟩ |", e.ZMean, func(float64) bool { return true })
		log.Printf("%s, %s: %d fits, mean σ_P %.5f, mean error %.5f, warnings %v", s.name, m.name, count, e.P.Sigma.Mean(), e.P.AbsError.Mean(), e.Warnings)
	}
	return nil
}

func printRow(prefix string, s survey.Statistics, wanted func(truth float64) bool) {
	pick := func(values survey.Values) survey.Values {
		var picked []float64
		for at, x := range values.Flat() {
			if wanted(s.True.Flat()[at]) {
				picked = append(picked, x)
			}
		}
		return survey.Values{picked}
	}
	percent := func(values survey.Values) string {
		if values == nil {
			return "–"
		}
		return fmt.Sprintf("%.0f%%", 100*pick(values).Mean())
	}
	each := pick(s.Coverage).Flat()
	fmt.Printf("%s %.5f | %.5f | %s (%.0f–%.0f) | %s | %s |\n", prefix, pick(s.RMSError).RMS(), pick(s.ReportedSigma).Mean(),
		percent(s.Coverage), 100*slices.Min(each), 100*slices.Max(each), percent(s.Coverage68), percent(s.Coverage95))
}
