// Package nz calibrates the whole redshift distribution n(z) of each
// photometric bin, from a survey's band powers of clustering and shear and
// their cross-spectra with spectroscopic reference slices.
//
//	in, err := dataio.ReadTwoPoint("survey.sacc", nil)
//	result, err := nz.Calibrate(ctx, in.Data, &nz.Options{Reference: []string{"spec_*"}})
//	fmt.Println(result.Status(), result.ShearMean.Value, result.ShearMean.Sigma)
//
// # The model
//
// The line of sight is cut into thin cells s. In Limber's approximation every
// spectrum is Σₛ Kₐ(s)·K_b(s)·m(s), where m is the matter power and K the kernel
// of a tracer. That is the PᵀCP of package photoz with a tall P. Galaxy bias,
// magnification, intrinsic alignment, shear bias, blends, crowding, contaminants, distances
// and the power are all fitted. Bias may be non-linear and stochastic. Outliers are assumed
// to be sparse, and never negative. docs/calibrate.md describes the model,
// docs/calibration-priors.md has every prior, and docs/accuracy.md the tests.
//
// No function changes its arguments, and answers depend on the seed but never
// on the number of cores. Bad input gives an error that matches photoz.ErrInput.
package nz
