package dataio

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/catalogue"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// CatalogueOptions steers [BinCatalogue]. The zero value, like nil, finds the
// columns by their usual names. The flags of photoz bin have the same names.
type CatalogueOptions struct {
	// ZPhoto, ZTrue and Weight each give a column by its name, or by its number
	// counted from 1. Weight "none" counts every galaxy once, even where the
	// catalogue has weights.
	ZPhoto, ZTrue, Weight string
	// Progress, if set, is told now and then how much has been read, in bytes or
	// rows. It is not called for text from a pipe, whose size is unknown.
	Progress func(done, total int)
	// Where keeps the rows that meet all these conditions, such as "ZWARN==0" or "quality>=3".
	Where []string
	// BinColumn gives the column of each galaxy's bin, for [Measurements.ReadSpecZ].
	BinColumn string
}

// The codes of the warnings about a catalogue. It can also cause [WarnIgnored].
const (
	WarnEmptyBin    = format.WarnEmptyBin    // a photo-z bin holds no galaxy
	WarnLikelyFlag  = format.WarnLikelyFlag  // a pile of rows share one redshift
	WarnQualityFlag = format.WarnQualityFlag // a column grades the redshifts, and no condition looks at it
	WarnCopiedZ     = format.WarnCopiedZ     // the photo-z equal the true redshifts
)

// CatalogueColumns names the columns that were binned. Weight is "" if there were no weights.
type CatalogueColumns struct {
	ZPhoto string `json:"z_photo"`
	ZTrue  string `json:"z_true"`
	Weight string `json:"weight,omitempty"`
}

// BinnedCatalogue is the answer of [BinCatalogue].
type BinnedCatalogue struct {
	survey.Binned
	// EffectiveCounts is P times (Σw)²/Σw² of each photo-z bin: the sample
	// without weights that would be as precise. With no weights it is Counts.
	EffectiveCounts *mat.Dense
	Columns         CatalogueColumns
	Warnings        []photoz.Warning
}

// BinCatalogue counts the galaxies of a catalogue by true and photometric
// redshift. It streams a text, FITS or Parquet table of any length, whatever
// the file's name, or a folder of such parts. A bin holds its lower edge and not its
// upper one. opts may be nil. Every error but the context's matches [photoz.ErrInput].
func BinCatalogue(ctx context.Context, path string, edges []float64, opts *CatalogueOptions) (*BinnedCatalogue, error) {
	return BinCatalogues(ctx, []string{path}, edges, opts)
}

// BinCatalogues is [BinCatalogue] for a catalogue in several parts.
func BinCatalogues(ctx context.Context, paths []string, edges []float64, opts *CatalogueOptions) (*BinnedCatalogue, error) {
	counted, err := catalogue.Bin(ctx, paths, edges, (*catalogue.Options)(cmp.Or(opts, &CatalogueOptions{})))
	if err != nil {
		return nil, err
	}
	b := &BinnedCatalogue{Binned: *counted.Binned, Columns: CatalogueColumns(counted.Columns), Warnings: counted.Warnings}
	b.EffectiveCounts = mat.DenseCopyOf(b.Counts)
	if squares := counted.Squares; squares.Used > 0 {
		b.EffectiveCounts.Apply(func(_, j int, weight float64) float64 {
			if sum := mat.Sum(squares.Weights.ColView(j)); sum > 0 {
				return weight / sum * mat.Sum(b.Weights.ColView(j))
			}
			return 0
		}, b.Weights)
	}
	for _, j := range b.Empty {
		b.Warnings = append(b.Warnings, photoz.Warning{Code: WarnEmptyBin, Message: fmt.Sprintf(
			"photo-z bin %d (%g to %g) holds no galaxy, so its column of P is unknown; widen the bin", j, b.Edges[j], b.Edges[j+1])})
	}
	return b, nil
}

// Prior returns the sample as a prior for [photoz.Solve].
func (b *BinnedCatalogue) Prior() (*photoz.Prior, error) {
	return photoz.PriorFromCounts(b.EffectiveCounts)
}

// WriteJSON writes the one line that photoz bin --json prints, which
// [ReadPrior] and [ReadScatter] read.
func (b *BinnedCatalogue) WriteJSON(w io.Writer) error {
	line := map[string]any{
		"format": format.Version, "edges": b.Edges, "columns": b.Columns,
		"P": nullableRows(b.P), "counts": nullableRows(b.Counts),
		"used": b.Used, "dropped": b.Dropped, "warnings": append([]photoz.Warning{}, b.Warnings...),
	}
	if b.Columns.Weight != "" {
		line["weights"], line["effective_counts"] = nullableRows(b.Weights), nullableRows(b.EffectiveCounts)
	}
	return json.NewEncoder(w).Encode(line)
}

func nullableRows(m *mat.Dense) [][]*float64 {
	rows := make([][]*float64, m.RawMatrix().Rows)
	for i := range rows {
		for _, x := range m.RawRowView(i) {
			if rows[i] = append(rows[i], &x); !numeric.Finite(x) {
				rows[i][len(rows[i])-1] = nil
			}
		}
	}
	return rows
}

// String is the summary that photoz bin prints. It leaves out the warnings.
func (b *BinnedCatalogue) String() string {
	var out strings.Builder
	fmt.Fprintf(&out, "Columns: %s\nRows used: %d\nRows dropped: %s\n", catalogue.Columns(b.Columns), b.Used, catalogue.DescribeDropped(b.Dropped))
	out.WriteString("\nP (rows: true redshift; columns: photo-z)\n" + b.table(b.P, "%.4f"))
	out.WriteString("\nGalaxies\n" + b.table(b.Counts, "%.0f"))
	return strings.TrimSuffix(out.String(), "\n")
}

func (b *BinnedCatalogue) table(m *mat.Dense, verb string) string {
	labels := make([]string, len(b.Edges)-1)
	for i := range labels {
		labels[i] = fmt.Sprintf("%g–%g", b.Edges[i], b.Edges[i+1])
	}
	cells := "\t" + strings.Join(labels, "\t") + "\t\n"
	for i, label := range labels {
		cells += label + "\t"
		for _, x := range m.RawRowView(i) {
			cells += fmt.Sprintf(verb+"\t", x)
		}
		cells += "\n"
	}
	var out strings.Builder
	aligned := tabwriter.NewWriter(&out, 0, 0, 2, ' ', tabwriter.AlignRight)
	_, _ = io.WriteString(aligned, cells) // A strings.Builder cannot fail.
	_ = aligned.Flush()
	return out.String()
}
