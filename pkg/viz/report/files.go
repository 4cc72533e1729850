package report

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/pkg/viz"
)

const paperReference = "Zhang, Yu & Zhang 2017 (ApJ 848, 44; arXiv:1612.04042)"

var fileContents = map[string]string{
	"result.json":      "every number and setting of this run",
	"result.npz":       "the same, for NumPy",
	"summary.json":     "the numbers behind the figures; docs/paper.md lists its keys",
	"table1.csv":       "our columns of Table 1",
	"nz.sacc":          "the calibrated n(z), as SACC",
	"nz.fits":          "the input with the calibrated n(z) and its samples, for CosmoSIS",
	"nz_priors.ini":    "a Gaussian prior on each bin's shift, for CosmoSIS",
	"nz_shift_cov.txt": "the covariance of those shifts",

	"cosmology/params.ini":        "the cosmology fit, which CosmoSIS runs in that folder",
	"cosmology/data.sacc":         "the reserved data with their covariance, and the calibrated n(z)",
	"cosmology/modes.npz":         "the modes of n(z), ranked by their effect on those data",
	"cosmology/realisations.sacc": "the samples of n(z), as QPNZ tracers",
}

func fileTable(names []string) *viz.Table {
	table := viz.NewTable("file", "what it holds")
	var figures []string
	for _, name := range names {
		switch extension := filepath.Ext(name); {
		case strings.Contains(name, "/") && fileContents[name] == "": // params.ini includes it
		case extension == ".png":
			figures = append(figures, strings.TrimSuffix(name, extension))
		case extension == ".pdf", extension == ".html":
		default:
			table.Row(name, fileContents[name])
		}
	}
	if figures != nil {
		table.Row("*.png, *.pdf", "the figures above: "+strings.Join(slices.Sorted(slices.Values(figures)), ", "))
	}
	return table
}
