package photoz_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func TestSummaryShowsEveryEntryWithinATerminal(t *testing.T) {
	const n = 9
	data := narrowBins(n, 6).Observe(1)
	for _, method := range []photoz.Method{photoz.MethodML, photoz.MethodNMF} {
		fit := solve(t, data, &photoz.Options{Method: method, Restarts: 1, MaxIterations: 50})
		text := fit.String()
		for line := range strings.Lines(text) {
			if len([]rune(line)) > 101 {
				t.Errorf("too wide: %s", line)
			}
		}
		wanted := []string{string(method), string(fit.Stop), fmt.Sprint(fit.DOF), fit.Warnings[0].Code}
		for at := range n * n {
			if x := fit.P.At(at/n, at%n); !strings.Contains(text, fmt.Sprintf("%.4f", x)) {
				wanted = append(wanted, fmt.Sprintf("%.5f", x))
			}
		}
		for _, part := range wanted {
			if !strings.Contains(text, part) {
				t.Errorf("no %q in\n%s", part, text)
			}
		}
	}
}
