package photoz_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func BenchmarkCovariance(b *testing.B) {
	run := func(name string, data *photoz.Spectra) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(photoz.Solve(b.Context(), data, nil))
			}
		})
	}
	for _, bands := range []int{10, 20, 40} {
		mock := shotNoiseMock(10, bands, true)
		data := mock.Observe(1)
		run(fmt.Sprintf("bands=%d/sigmas", bands), data)
		run(fmt.Sprintf("bands=%d/diagonal", bands), withCovariance(data, unlinked))
		run(fmt.Sprintf("bands=%d/blocks", bands), observeWith(mock, withinBands))
	}
}

// BenchmarkDense sets a whole fit beside SciPy's inverse of a matrix of its size, on the same cores.
func BenchmarkDense(b *testing.B) {
	testkit.NeedPython(b, "scipy")
	const invert = `import sys, time, numpy as np, scipy.linalg
n = int(sys.argv[1])
a, times = np.eye(n) + 0.1, []
for _ in range(3):
    start = time.perf_counter()
    scipy.linalg.inv(a)
    times.append(time.perf_counter() - start)
print(min(times))`
	for _, size := range []struct {
		bins, bands int
		shear       bool
	}{{10, 27, true}, {20, 20, false}, {5, 105, true}} {
		b.Run(fmt.Sprintf("bins=%d/bands=%d/shear=%t", size.bins, size.bands, size.shear), func(b *testing.B) {
			data := observeWith(shotNoiseMock(size.bins, size.bands, size.shear), everywhere)
			for b.Loop() {
				must(photoz.Solve(b.Context(), data, nil))
			}
			rows := strconv.Itoa(data.Cov.RawMatrix().Rows)
			theirs := must(strconv.ParseFloat(strings.TrimSpace(testkit.Run(b, "", nil, "python3", "-c", invert, rows)), 64))
			b.ReportMetric(theirs, "scipy-s")
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/theirs, "ratio")
		})
	}
}
