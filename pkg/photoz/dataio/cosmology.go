package dataio

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/cosmosis"
	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/nzprior"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/present"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// CalibratedFiles returns, under the names that photoz calibrate gives them, what writes each file for a cosmology fit, atomically:
//
//   - "nz.sacc": the data, with the calibrated tracers and sacc's three uncertainties of n(z).
//
// A source has the n(z) to which its shear responds. The files also hold the points that were cut. For a CosmoSIS input there are also:
//
//   - "nz.fits": that file with the calibrated kernels, and their samples as hyperrank's realisations;
//   - "nz_priors.ini" and "nz_shift_cov.txt": the prior on the shifts, without and with its correlations.
//
// A result that nz.Calibrate has just made with Options.Reserve also has "cosmology/params.ini" and the files
// that go with it, which CosmoSIS runs as they are. Their writers make that folder.
func (m *Measurements) CalibratedFiles(fit *nz.Result) (map[string]func(path string) error, error) {
	if err := (&Calibration{Result: fit}).record().Check(); err != nil {
		return nil, err
	}
	prior := nzprior.New(nzprior.Result{
		Tracers: fit.Tracers, Sources: fit.Sources, Z: fit.Z, NZ: fit.NZ, ShearNZ: fit.ShearNZ, Samples: fit.Samples, ShearSamples: fit.ShearSamples,
		MeanCov: fit.Mean.Cov, CrossCov: fit.CrossCov, ShearCov: fit.ShearMean.Cov,
	})
	if m.Data == nil || slices.ContainsFunc(prior.Names, func(name string) bool { return m.Data.Tracer(name) == nil }) {
		return nil, invalid.Errorf("the calibration is of other tracers than these measurements have")
	}
	atomic := func(write func(w io.Writer) error) func(string) error {
		return func(path string) error {
			return atomicfile.Write(path, func(w io.Writer) error { return write(format.Readable(w)) })
		}
	}
	files := map[string]func(string) error{"nz.sacc": atomic(func(w io.Writer) error { return m.writeSACC(w, prior) })}
	if m.isCosmoSIS {
		c, err := cosmosis.NewCalibrated(m.file, m.Data, prior)
		if err != nil {
			return nil, err
		}
		files["nz.fits"], files["nz_priors.ini"], files["nz_shift_cov.txt"] = atomic(c.Write), atomic(c.WritePriors), atomic(c.WriteCovariance)
	}
	if fit.Reserved != nil && fit.Reserved.Data != nil {
		writers := cosmosis.Pipeline(fit.Reserved)
		writers["realisations.sacc"] = func(w io.Writer) error { return writeRealisations(w, fit) }
		for name, write := range writers {
			files["cosmology/"+name] = func(path string) error {
				return cmp.Or(os.MkdirAll(filepath.Dir(path), 0o777), atomic(write)(path))
			}
		}
	}
	return files, nil
}

// writeRealisations gives each tracer of the reserved data its samples.
func writeRealisations(w io.Writer, fit *nz.Result) error {
	var all []nztable.Realisations
	for k, name := range slices.Concat(fit.Reserved.Sources.Tracers, fit.Reserved.Lenses.Tracers) {
		samples, bin := fit.Samples, slices.IndexFunc(fit.Tracers, func(names []string) bool { return slices.Contains(names, name) })
		if k < len(fit.Reserved.Sources.Tracers) {
			samples = fit.ShearSamples
		}
		all = append(all, nztable.Realisations{Z: fit.Z, NZ: converted(samples, func(sample *mat.Dense) []float64 { return sample.RawRowView(bin) })})
	}
	return sacc.WriteRealisations(w, fit.Reserved.Data.Tracers, all)
}

// isSACC says that nz.sacc is a copy of the input, and not a file that we make.
func (m *Measurements) isSACC() bool { return m.file != nil && !m.isCosmoSIS }

// InPairOrder reports whether the points of nz.sacc run by type and pair, as CosmoSIS's sacc_like needs.
// They do not if a SACC input had another order, or if the covariance would be too large for that one.
func (m *Measurements) InPairOrder() bool {
	data := cmp.Or(m.uncut, m.Data)
	if m.isSACC() {
		return sacc.IsByPair(data.Points)
	}
	return sacc.IsByPair(numeric.Pick(data.Points, sacc.Order(data)))
}

var numbered = regexp.MustCompile(`^(.*_)(\d+)$`)

// family returns the name of a tracer without its number.
func family(name string) string { return numbered.ReplaceAllString(name, "$1") }

// writeSACC first makes a SACC file of what came in another format.
func (m *Measurements) writeSACC(w io.Writer, prior *nzprior.Prior) error {
	original, data := m.file, cmp.Or(m.uncut, m.Data)
	if !m.isSACC() {
		data = data.Select(func(p twopoint.Point) bool { return format.OfGalaxies(p.Statistic) })
		data.Tracers = slices.DeleteFunc(data.Tracers, func(t twopoint.Tracer) bool { return t.Quantity == twopoint.CMBConvergence })
		prior = renamed(data, prior, m.saccNames())
		var made bytes.Buffer
		if err := sacc.Write(&made, data); err != nil {
			return err
		}
		original = made.Bytes()
	}
	// CosmoSIS needs one grid for all the bins of a family.
	var siblings []*nztable.Table
	for _, t := range data.Tracers {
		table := &nztable.Table{Name: t.Name, Z: t.Z, NZ: t.NZ}
		if !slices.Contains(prior.Names, t.Name) && table.Check() == nil && slices.ContainsFunc(prior.Names, func(name string) bool { return family(name) == family(t.Name) }) {
			siblings = append(siblings, table.On(prior.Z))
		}
	}
	return sacc.WriteCalibrated(w, original, prior, siblings, func(name string) string { return data.Tracer(name).Quantity })
}

// saccNames returns the tracers that nz.sacc renames: in a file that we make, those of families that count from 1.
// In a SACC file, CosmoSIS takes lens_0 for the first bin.
func (m *Measurements) saccNames() (names map[string]string) {
	if m.isSACC() {
		return nil
	}
	data := cmp.Or(m.uncut, m.Data)
	for _, t := range data.Tracers {
		if parts := numbered.FindStringSubmatch(t.Name); parts != nil && t.Quantity != twopoint.CMBConvergence && data.Tracer(parts[1]+"0") == nil && data.Tracer(parts[1]+"1") != nil {
			if number, err := strconv.Atoi(parts[2]); err == nil && strconv.Itoa(number) == parts[2] {
				if names == nil {
					names = map[string]string{}
				}
				names[t.Name] = parts[1] + strconv.Itoa(number-1)
			}
		}
	}
	return names
}

// fileWarnings says what a reader of nz.sacc must know.
func (m *Measurements) fileWarnings(fit *nz.Result) (all []photoz.Warning) {
	if names := m.saccNames(); names != nil {
		var pairs []string
		for _, name := range slices.SortedFunc(maps.Keys(names), words.CompareNames) {
			pairs = append(pairs, fmt.Sprintf("%.60q is %.60q", name, names[name]))
		}
		all = append(all, photoz.Warning{Code: "renamed", Message: "nz.sacc counts its bins from 0, as CosmoSIS needs of a SACC file. There, " + strings.Join(pairs, ", ")})
	}
	if kept := fit.Reserved; kept != nil && kept.Data != nil {
		var pairs []string
		for k, name := range slices.Concat(kept.Sources.Tracers, kept.Lenses.Tracers) {
			if own := kept.Data.Tracers[k].Name; own != name {
				pairs = append(pairs, fmt.Sprintf("%.60q is %q", name, own))
			}
		}
		if pairs != nil {
			all = append(all, photoz.Warning{Code: "renamed", Message: "in the folder cosmology, " + strings.Join(pairs, ", ")})
		}
	} else if slices.ContainsFunc(fit.Points, func(p twopoint.Point) bool {
		return !slices.Contains(fit.Slices, p.Tracers[0]) && !slices.Contains(fit.Slices, p.Tracers[1])
	}) {
		all = append(all, photoz.Warning{Code: present.CountedTwice, Message: "the calibrated n(z) and its prior already hold these spectra, so a cosmology fit " +
			"to them counts them twice. Keep its probes out of the calibration with nz.Options.Reserve"})
	}
	if !m.InPairOrder() {
		all = append(all, photoz.Warning{Code: "point-order", Message: "the points of nz.sacc do not run by type and pair. For CosmoSIS's sacc_like, first apply sacc's to_canonical_order()"})
	}
	if len(fit.Samples) < nzprior.FewestSamples {
		all = append(all, photoz.Warning{Code: "few-samples", Message: fmt.Sprintf("nz.sacc has no stretches or principal components, which need nz.Options.Samples of %d or more", nzprior.FewestSamples)})
	}
	return all
}

// renamed changes the data in place.
func renamed(data *twopoint.Data, prior *nzprior.Prior, names map[string]string) *nzprior.Prior {
	rename := func(name string) string { return cmp.Or(names[name], name) }
	for k := range data.Tracers {
		data.Tracers[k].Name = rename(data.Tracers[k].Name)
	}
	for k, p := range data.Points {
		data.Points[k].Tracers = [2]string{rename(p.Tracers[0]), rename(p.Tracers[1])}
	}
	own := *prior
	own.Names = converted(prior.Names, rename)
	return &own
}
