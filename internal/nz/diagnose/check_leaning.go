package diagnose

import (
	"slices"

	"github.com/photoz-selfcal/photoz/internal/words"
)

// leaning returns the bins in which a share of the prior is too large, and the largest.
func (f *Fit) leaning(share func(b Bin) float64) (names []string, most float64) {
	for _, b := range f.Bins {
		most = max(most, share(b))
	}
	return f.binsWhere(func(b Bin) bool { return share(b) > leaningShare }), most
}

func (f *Fit) leaningMeans() *Finding {
	names, most := f.leaning(func(b Bin) float64 { return b.PriorShare })
	if names == nil {
		return nil
	}
	if f.haveEnsembles(names) {
		return Found(MostlyPrior, "the mean redshifts of %s rest on the ensemble, and keep up to %.0f%% of its variance", words.List(names), 100*most).
			Of(names...).with("prior_share", most).Advise("They are only as good as the ensemble is true; %s", f.remedyOfPrior())
	}
	return Found(MostlyPrior, "the mean redshifts of %s rest on their starting estimates, and would follow up to %.0f%% of a shift in those", words.List(names), 100*most).
		Of(names...).with("prior_share", most).with("shift_prior", f.ShiftPrior).Advise("They are only as good as the shift prior is true; %s", f.remedyOfPrior())
}

func (f *Fit) haveEnsembles(names []string) bool {
	return f.binsWhere(func(b Bin) bool { return !b.HasEnsemble && slices.Contains(names, b.Name) }) == nil
}

func (f *Fit) remedyOfPrior() string {
	switch {
	case f.inverseCovariance() != nil:
		return "first check the errors of the data"
	case f.Slices:
		return "the slices are too few, too sparse or at other redshifts to fix them"
	case f.Estimates:
		return "the clustering redshifts or the spectroscopic sample do not fix them"
	case f.SlicesLeftOut:
		return "the reference slices were left out"
	}
	return "spectroscopic reference slices would fix them"
}

func (f *Fit) leaningWidths() *Finding {
	names, most := f.leaning(func(b Bin) float64 { return b.WidthPriorShare })
	if names == nil {
		return nil
	}
	if f.haveEnsembles(names) {
		return Found(WidthPrior, "the core widths of %s rest on the ensemble, and keep up to %.0f%% of its variance", words.List(names), 100*most).Of(names...).with("prior_share", most)
	}
	return Found(WidthPrior, "the core widths of %s rest on their starting estimates, and would follow up to %.0f%% of a stretch of those", words.List(names), 100*most).
		Of(names...).with("prior_share", most)
}

func (f *Fit) unseenOutliers() *Finding {
	names := f.binsWhere(func(b Bin) bool { return b.OutlierPriorShare > unseenShare && !b.OutliersStated && !b.HasEnsemble })
	if names == nil {
		return nil
	}
	return Found(OutlierPrior, "the data hardly see the outliers of %s, so the errors of their means and rms widths rest on how common outliers are taken to be", words.List(names)).
		Of(names...).Advise("The means without outliers do not. If you know their share, state it in %s; if you know how far the survey reaches, give %s", Option("known"), Option("z_max"))
}
