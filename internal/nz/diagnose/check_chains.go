package diagnose

import "github.com/photoz-selfcal/photoz/pkg/photoz"

// unsettled also asks that the chains agree on each mean redshift.
func (f *Fit) unsettled() *Finding {
	names := f.binsWhere(func(b Bin) bool { return !(b.ChainsApart < chainsApart && b.SigmaNoise < sigmaNoise) })
	if f.Settled && names == nil {
		return nil
	}
	return Found(photoz.WarnNotConverged, "the fit or its sampling did not settle, so the answer may be off by its error or more").Of(names...).
		Advise("Compare with another %s", Option("seed"))
}
