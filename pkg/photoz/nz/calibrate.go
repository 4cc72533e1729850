package nz

import (
	"cmp"
	"context"
	"errors"

	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Calibrate finds the redshift distribution of each photometric bin from all
// the band powers or correlation functions in data, starting from each tracer's own n(z). opts may be
// nil. Read the result's Warnings: they say when the answer cannot be trusted.
//
// Data with no covariance get the Gaussian one of the fitted model, for which
// each tracer needs its density and its sky fraction.
func Calibrate(ctx context.Context, data *twopoint.Data, opts *Options) (*Result, error) {
	f, err := newFit(ctx, data, opts)
	if err == nil {
		err = f.approach(ctx)
	}
	if err == nil {
		err = f.sample(ctx)
	}
	var r *Result
	if err == nil {
		r, err = f.result(ctx)
	}
	if err == nil {
		err = f.checkSpecZ(ctx, data, r)
	}
	if err == nil {
		err = f.checkEnsemble(ctx, r)
	}
	if err == nil && f.opts.Stability {
		r.Stability, err = f.refits(ctx, data, r)
	}
	// Work that was stopped leaves garbage, and perhaps an error about that.
	if err := cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	return r, nil
}

// ErrNoCovariance matches the error for data that have neither a covariance nor all that the Gaussian one needs.
var ErrNoCovariance = errors.New("the data have no covariance")
