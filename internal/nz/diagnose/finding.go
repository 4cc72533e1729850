// Package diagnose checks a calibration. Each check has a file, reads numbers, and returns
// findings. The status follows from those. Every threshold is in thresholds.go.
package diagnose

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// Status says whether a calibration can be used.
type Status string

// From best to worst.
const (
	Calibrated Status = "calibrated"
	Limited    Status = "limited"
	Unusable   Status = "unusable"
)

// The codes that only a calibration gives. Package nz explains them.
const (
	MostlyPrior        = "mostly-prior"
	WidthPrior         = "width-from-prior"
	OutlierPrior       = "outliers-from-prior"
	Widened            = "widened"
	TooGood            = "too-good"
	CovInverse         = "cov-inverse"
	UnnamedSlices      = "unnamed-slices"
	SharpStart         = "sharp-start"
	AutoOnly           = "auto-spectra-only"
	SpecZTension       = "spec-z-tension"
	ClusteringZTension = "clustering-z-tension"
	EnsembleTension    = "ensemble-tension"
	Ignored            = "ignored"
	Footprint          = "footprint-mismatch"
	Reference          = "reference-redshifts"
)

// Fatal lists the codes that make a result unusable. One that comes earlier can cause those that follow.
var Fatal = []string{
	Footprint, Reference, CovInverse, photoz.WarnShotNoise, SpecZTension, ClusteringZTension, EnsembleTension, photoz.WarnBadFit, photoz.WarnPriorTension, photoz.WarnNotConverged,
}

// Severity returns the best status that a result with this code can have.
func Severity(code string) Status {
	switch {
	case slices.Contains(Fatal, code):
		return Unusable
	case code == MostlyPrior:
		return Limited
	}
	return Calibrated
}

// StatusOf needs only the codes, which every saved result has.
func StatusOf(warnings []photoz.Warning, converged bool) Status {
	has := func(s Status) bool {
		return slices.ContainsFunc(warnings, func(w photoz.Warning) bool { return Severity(w.Code) == s })
	}
	switch {
	case has(Unusable) || !converged:
		return Unusable
	case has(Limited):
		return Limited
	}
	return Calibrated
}

// Finding is what one check found.
type Finding struct {
	Code     string `json:"code"`
	Severity Status `json:"severity"`
	// Tracers and Probe are those at fault.
	Tracers []string           `json:"tracers,omitempty"`
	Probe   string             `json:"probe,omitempty"`
	Numbers map[string]float64 `json:"numbers,omitempty"`
	// Causes are the explanations of a misfit, with the best first.
	Causes    []Cause `json:"causes,omitempty"`
	Statement string  `json:"statement"`
	Advice    string  `json:"advice,omitempty"`
	// Options are those that the statement and the advice name.
	Options []Option `json:"options,omitempty"`
}

// Option is a field of nz.Options, by its key in JSON.
type Option string

// String returns its name in Go, which the command respells.
func (o Option) String() string {
	name := "nz.Options."
	for word := range strings.SplitSeq(string(o), "_") {
		name += strings.ToUpper(word[:min(1, len(word))]) + word[min(1, len(word)):]
	}
	return name
}

// Found starts a finding with its statement.
func Found(code, format string, args ...any) *Finding {
	f := &Finding{Code: code, Severity: Severity(code)}
	f.Statement = f.sprintf(format, args)
	return f
}

// Advise adds sentences to the advice.
func (f *Finding) Advise(format string, args ...any) *Finding {
	f.Advice = sentences(f.Advice, f.sprintf(format, args))
	return f
}

func (f *Finding) sprintf(format string, args []any) string {
	for _, arg := range args {
		if option, is := arg.(Option); is && !slices.Contains(f.Options, option) {
			f.Options = append(f.Options, option)
		}
	}
	return fmt.Sprintf(format, args...)
}

// Of names the tracers at fault.
func (f *Finding) Of(tracers ...string) *Finding {
	f.Tracers = tracers
	return f
}

// with keeps a number, if JSON can hold it.
func (f *Finding) with(name string, value float64) *Finding {
	if f.Numbers == nil {
		f.Numbers = map[string]float64{}
	}
	if numeric.Finite(value) {
		f.Numbers[name] = value
	}
	return f
}

// Warning returns the finding as text.
func (f *Finding) Warning() photoz.Warning {
	return photoz.Warning{Code: f.Code, Message: sentences(f.Statement, f.Advice)}
}

func sentences(first, second string) string {
	if first == "" || second == "" {
		return cmp.Or(first, second)
	}
	return first + ". " + second
}

// Has reports whether one of the warnings has this code.
func Has(warnings []photoz.Warning, code string) bool {
	return slices.ContainsFunc(warnings, func(w photoz.Warning) bool { return w.Code == code })
}
