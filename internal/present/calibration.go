// Package present makes each table and each sentence about a calibration, once, for the
// terminal, the report and Python. It reads numbers and findings, and never a message.
package present

import (
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// Calibration is the part of nz.Result that is put into words.
type Calibration struct {
	Bins                                         []string
	Mean, Width, CoreWidth, Outliers, InlierMean Summary
	// ShearMean is empty unless it differs from Mean.
	ShearMean                                                    Summary
	StartMean, TrueMean                                          []float64
	OutlierError, PriorShare, WidthPriorShare, OutlierPriorShare []float64

	Whole    diagnose.Chi2
	Probes   []diagnose.Chi2
	Widening float64
	// HasSpectra is false for a fit to direct estimates of n(z) alone, and HasSpecZ says that one is a spectroscopic sample.
	HasSpectra, HasSpecZ bool
	Stability            []Refit
	// These may be nil.
	Ensemble *Ensemble
	Reserved *Reserved

	Status   diagnose.Status
	Warnings []photoz.Warning
	// Findings is nil in a result that an earlier version saved.
	Findings []diagnose.Finding
}

// Summary is nz.Summary.
type Summary struct {
	Value, Sigma []float64
	Cov          *mat.SymDense
}

// Refit is a row of the table of stability. Move is nil if it could not be made.
type Refit struct {
	Change string
	Move   []float64
	Status diagnose.Status
}

func (c *Calibration) warned(code string) bool { return diagnose.Has(c.Warnings, code) }

// finding returns an empty one if there is none.
func (c *Calibration) finding(code string) diagnose.Finding {
	for _, f := range c.Findings {
		if f.Code == code {
			return f
		}
	}
	return diagnose.Finding{}
}
