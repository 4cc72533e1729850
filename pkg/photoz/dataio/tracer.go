package dataio

import "github.com/photoz-selfcal/photoz/internal/nztable"

// Tracer is the redshift distribution of one bin: the density NZ, in any unit,
// at the rising redshifts Z. It is linear between them, and 0 beyond them.
type Tracer struct {
	Name  string
	Z, NZ []float64
}

func (t *Tracer) table() *nztable.Table { return (*nztable.Table)(t) }
