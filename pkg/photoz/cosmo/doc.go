// Package cosmo computes what a mock survey needs of cosmology: distances and
// growth in flat ΛCDM, the matter power spectrum, and the angular spectra of
// galaxy density, lensing convergence and magnification in the Limber
// approximation.
//
// Lengths are in Mpc/h, wavenumbers in h/Mpc and power in (Mpc/h)³.
//
// A [Power] comes from a fitting formula ([EisensteinHu], then
// [Linear.Halofit]), from the output of CLASS or CAMB ([ReadTable], [NewTable]),
// or from [Nonlinear], which has CLASS's own for the paper's cosmology.
// [Limber] projects it on the sky for any set of [Tracer] fields.
//
// Everything here is safe to use from several goroutines.
package cosmo
