package format

import (
	"regexp"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format/texttable"
	"github.com/photoz-selfcal/photoz/internal/words"
)

// noiseName matches the keys of nl, N_ell, nl_gg, shot_noise, noise_bias and their like.
var noiseName = regexp.MustCompile(`^(cl|cell|gg)?n(l|ell)s?(gg|dd|ij|bias)?$|noise|shot|poisson|^(pn|nbias)$`)

// WarnOfUnused names the columns or arrays that were passed over; what is "columns" or "arrays".
func (w *Warnings) WarnOfUnused(what string, names []string) {
	if len(names) == 0 {
		return
	}
	hint := ""
	if k := slices.IndexFunc(names, func(name string) bool { return noiseName.MatchString(texttable.Key(name)) }); k >= 0 {
		name := words.List(names[k : k+1])
		hint = ". " + name + " looks like noise, and the spectra must have none: if they still include it, subtract it by setting ReadOptions.Subtract to " + name
	}
	w.Warnf(WarnIgnored, "these %s were ignored: %s%s", what, words.List(names), hint)
}

// WarnOfTotals is for a table that has been read to its end.
func (w *Warnings) WarnOfTotals(table *texttable.Table) {
	if len(table.Totals()) > 0 {
		w.Warnf(WarnIgnored, "rows of totals were ignored, the first on line %d", table.Totals()[0])
	}
}
