package cosmosis

import (
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/nzprior"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Calibrated is a file, with the calibration of some of its kernels' bins.
type Calibrated struct {
	units   []fits.Unit
	kernels []*kernel
	data    *twopoint.Data
	prior   *nzprior.Prior
}

// kernel is one that has calibrated bins. unit is its place in the file, or −1 if the file lacks it.
type kernel struct {
	sample string
	bins   []string
	unit   int
}

// NewCalibrated takes the data that were read from the file.
func NewCalibrated(original []byte, data *twopoint.Data, p *nzprior.Prior) (*Calibrated, error) {
	units, err := fits.Units(original)
	c := &Calibrated{units: units, data: data, prior: p}
	for _, name := range p.Names {
		sample := name[:max(0, strings.LastIndex(name, "_"))]
		if c.kernel(sample) != nil {
			continue
		}
		k := &kernel{sample: sample, unit: slices.IndexFunc(units, func(u fits.Unit) bool { return isKernel(u.Header) && sampleName(u.Header["EXTNAME"]) == sample })}
		for bin := 1; data.Tracer(sample+"_"+strconv.Itoa(bin)) != nil; bin++ {
			k.bins = append(k.bins, sample+"_"+strconv.Itoa(bin))
		}
		c.kernels = append(c.kernels, k)
	}
	return c, err
}

func (c *Calibrated) kernel(sample string) *kernel {
	if at := slices.IndexFunc(c.kernels, func(k *kernel) bool { return k.sample == sample }); at >= 0 {
		return c.kernels[at]
	}
	return nil
}

// Write copies the file with those kernels replaced, and adds each sample of them as a
// realisation for hyperrank. The same number is the same draw in every kernel.
func (c *Calibrated) Write(w io.Writer) (err error) {
	for at, unit := range c.units {
		sample, _, isRealisation := strings.Cut(sampleName(unit.Header["EXTNAME"]), realisation)
		switch k := c.kernel(sample); {
		case k != nil && k.unit == at:
			err = fits.WriteTable(w, unit.Cards(nil), c.columns(k, c.prior.NZ))
		case k == nil || !isRealisation:
			_, err = w.Write(unit.Bytes)
		}
		if err != nil {
			return err
		}
	}
	for _, k := range c.kernels {
		if k.unit < 0 {
			err = fits.WriteTable(w, []fits.Card{{Key: "NZDATA", Value: true}, {Key: "EXTNAME", Value: c.nameOf(k)}}, c.columns(k, c.prior.NZ))
		}
		for number, sample := range c.prior.Samples {
			if err != nil {
				return err
			}
			err = fits.WriteTable(w, []fits.Card{{Key: "EXTNAME", Value: "nz_" + k.sample + realisation + strconv.Itoa(number)}}, c.columns(k, sample))
		}
	}
	return err
}

// nameOf spells a new kernel as the tables of measurements do, since twopoint looks it up by case.
func (c *Calibrated) nameOf(k *kernel) string {
	name := "nz_" + k.sample
	for _, unit := range c.units {
		for _, key := range []string{"KERNEL_1", "KERNEL_2"} {
			if strings.EqualFold(unit.Header[key], name) {
				return unit.Header[key]
			}
		}
	}
	return name
}

// columns makes histograms. Bins that were not calibrated stay as they are, and so does their grid.
func (c *Calibrated) columns(k *kernel, of *mat.Dense) []fits.Field {
	edges, middles := c.prior.Z, []float64(nil)
	for _, name := range k.bins {
		if t := c.data.Tracer(name); !slices.Contains(c.prior.Names, name) && len(t.Z) > 1 && numeric.Increasing(t.Z) {
			edges, middles = cellsAround(t.Z, slices.Max(c.prior.Z))
		}
	}
	for cell := len(middles); cell < len(edges)-1; cell++ {
		middles = append(middles, (edges[cell]+edges[cell+1])/2)
	}
	fields := []fits.Field{{Name: "Z_LOW", Floats: edges[:len(middles)]}, {Name: "Z_MID", Floats: middles}, {Name: "Z_HIGH", Floats: edges[1:]}}
	for bin, name := range k.bins {
		values := make([]float64, len(middles))
		if table := c.prior.Table(name, of); table != nil {
			values = table.Means(edges)
		} else if t := c.data.Tracer(name); len(t.Z) > 0 {
			for cell, z := range middles {
				if at, found := slices.BinarySearch(t.Z, z); found {
					values[cell] = t.NZ[at]
				}
			}
		}
		fields = append(fields, fits.Field{Name: "BIN" + strconv.Itoa(bin+1), Floats: values})
	}
	return fields
}

// cellsAround extends a grid, in its own steps, to cover the redshifts from 0 to reach.
func cellsAround(z []float64, reach float64) (edges, middles []float64) {
	step := max(1e-3, (z[len(z)-1]-z[0])/float64(len(z)-1))
	for middles = slices.Clone(z); middles[0] >= step && middles[0] < reach; {
		middles = slices.Insert(middles, 0, middles[0]-step)
	}
	for middles[len(middles)-1] >= 0 && middles[len(middles)-1]+step/2 < reach {
		middles = append(middles, middles[len(middles)-1]+step)
	}
	edges = []float64{middles[0] - step/2}
	for cell, next := range middles[1:] {
		edges = append(edges, (middles[cell]+next)/2)
	}
	return append(edges, middles[len(middles)-1]+step/2), middles
}

// shifted lists the calibrated bins, kernel by kernel.
func (c *Calibrated) shifted() *nzprior.Prior {
	var names []string
	for _, k := range c.kernels {
		names = append(names, slices.DeleteFunc(slices.Clone(k.bins), func(name string) bool { return !slices.Contains(c.prior.Names, name) })...)
	}
	return c.prior.Only(names)
}

var notInName = regexp.MustCompile(`\W`)

// parameter is where the module photoz_bias looks for a bin's shift by default.
func parameter(tracer string) (section, name string) {
	at := strings.LastIndex(tracer, "_")
	return "nz_" + notInName.ReplaceAllString(tracer[:at], "_") + "_errors", "bias_" + tracer[at+1:]
}

// WritePriors writes a priors file with each shift on its own.
func (c *Calibrated) WritePriors(w io.Writer) error {
	text := "; Priors for photoz_bias with mode = additive, which takes n(z - bias). They leave out the correlations between bins.\n"
	p, last := c.shifted(), ""
	for k, tracer := range p.Names {
		section, name := parameter(tracer)
		if section != last {
			text, last = text+"\n["+section+"]\n", section
		}
		text += fmt.Sprintf("%s = gaussian 0.0 %.6e\n", name, math.Sqrt(p.MeanCov.At(p.RowOf[k], p.RowOf[k])))
	}
	_, err := io.WriteString(w, text)
	return err
}

// WriteCovariance writes that of the shifts, for the module correlated_priors.
func (c *Calibrated) WriteCovariance(w io.Writer) error {
	p, text := c.shifted(), "# output_parameters ="
	for _, tracer := range p.Names {
		section, name := parameter(tracer)
		text += " " + section + "/" + name
	}
	cov := p.Shifts()
	for i := range p.Names {
		text += "\n"
		for j := range p.Names {
			text += fmt.Sprintf(" % .10e", cov.At(i, j))
		}
	}
	_, err := io.WriteString(w, text+"\n")
	return err
}
