package paperviz_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/viz/paperviz"
)

func TestCompareScatterTellsTheTwoBiasesApart(t *testing.T) {
	// Two entries of 25 are off by 0.03 in one fit and by −0.01 in the other.
	var fits []*photoz.Result
	for _, miss := range []float64{0.03, -0.01} {
		p := paper.StandIn()
		p.Set(0, 0, p.At(0, 0)+miss)
		p.Set(1, 0, p.At(1, 0)-miss)
		fits = append(fits, &photoz.Result{Estimate: photoz.Estimate{P: p}})
	}
	e, err := paper.Survey().Summarise(fits)
	if err != nil {
		t.Fatal(err)
	}
	text := strings.Join(strings.Fields(paperviz.CompareScatter(e).String()), " ")
	for _, want := range []string{"σ_P 0.00226 0.003", "⟩: mean 0.0016 0.001", "4(b) 0.02 0.006", "0.92 0.5", "|: mean 0.0008 –", "Figure 5 0.01 –"} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from %s", want, text)
		}
	}
}

func ExampleFigure2() {
	png, err := paperviz.Figure2(paper.CrossSpectrum()).PNG()
	fmt.Printf("%s %v\n", png[1:4], err)
	// Output: PNG <nil>
}
