package diagnose

import "github.com/photoz-selfcal/photoz/internal/words"

// sharpStarts warns where the errors are known to come out too small: see docs/accuracy.md.
func (f *Fit) sharpStarts() *Finding {
	names := f.binsWhere(func(b Bin) bool { return b.StartWidth > wideBin && b.StartHasCliffs && !b.HasEnsemble })
	if names == nil {
		return nil
	}
	return Found(SharpStart, "the starting estimates of %s are wide and have sharp edges, like histograms of point estimates", words.List(names)).Of(names...).
		Advise("The means are then less accurate, and their errors can be too small; start from estimates that include the photo-z scatter")
}
