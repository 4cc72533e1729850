// Package infer finds the posterior of a model with two kinds of unknown: smooth
// ones with Gaussian priors, and amplitudes that are mostly zero and never negative.
//
// A [Descent] finds the best fit. The model is made linear there, so that the
// smooth unknowns can be integrated out, and Gibbs chains draw the amplitudes.
// It knows no astronomy.
package infer
