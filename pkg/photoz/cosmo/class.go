package cosmo

// Nonlinear returns the best non-linear power that this package has for c.
func Nonlinear(c Cosmology) (*Table, error) {
	linear, err := EisensteinHu(c)
	if err != nil {
		return nil, err
	}
	return linear.Halofit(), nil
}
