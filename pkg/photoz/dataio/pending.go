package dataio

import "errors"

// Tracer is the redshift distribution of one bin.
type Tracer struct {
	Name  string
	Z, NZ []float64
}

func readSACC([]byte, *ReadOptions) (*Input, error) { return nil, errors.New("SACC is not read yet") }
