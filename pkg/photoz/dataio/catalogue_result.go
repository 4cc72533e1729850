package dataio

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// BinnedCatalogue is the answer of [BinCatalogue].
type BinnedCatalogue struct {
	survey.Binned
	// EffectiveCounts is P times (Σw)²/Σw² of each photo-z bin: the sample
	// without weights that would be as precise. With no weights it is Counts.
	EffectiveCounts *mat.Dense
	Columns         CatalogueColumns
	Warnings        []photoz.Warning
}

func (job *catalogueJob) result() *BinnedCatalogue {
	b := &BinnedCatalogue{Binned: *job.binner.Result(), Columns: job.columns, Warnings: job.warnings}
	b.EffectiveCounts = mat.DenseCopyOf(b.Counts)
	if squares := job.squares.Result(); squares.Used > 0 {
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
	return b
}

// Prior returns the sample as a prior for [photoz.Solve].
func (b *BinnedCatalogue) Prior() (*photoz.Prior, error) {
	return photoz.PriorFromCounts(b.EffectiveCounts)
}

// WriteJSON writes the one line that photoz bin --json prints, which
// [ReadPrior] and [ReadScatter] read.
func (b *BinnedCatalogue) WriteJSON(w io.Writer) error {
	line := map[string]any{
		"format": formatVersion, "edges": b.Edges, "columns": b.Columns,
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
			if rows[i] = append(rows[i], &x); valueIsBad(x) {
				rows[i][len(rows[i])-1] = nil
			}
		}
	}
	return rows
}

// String is the summary that photoz bin prints. It leaves out the warnings.
func (b *BinnedCatalogue) String() string {
	var out strings.Builder
	fmt.Fprintf(&out, "Columns: %s\nRows used: %d\nRows dropped: %s\n", b.Columns.describe(), b.Used, describeDropped(b.Dropped))
	out.WriteString("\nP (rows: true redshift; columns: photo-z)\n" + b.table(b.P, "%.4f"))
	out.WriteString("\nGalaxies\n" + b.table(b.Counts, "%.0f"))
	return strings.TrimSuffix(out.String(), "\n")
}

func (b *BinnedCatalogue) table(m *mat.Dense, format string) string {
	labels := make([]string, len(b.Edges)-1)
	for i := range labels {
		labels[i] = fmt.Sprintf("%g–%g", b.Edges[i], b.Edges[i+1])
	}
	cells := "\t" + strings.Join(labels, "\t") + "\t\n"
	for i, label := range labels {
		cells += label + "\t"
		for _, x := range m.RawRowView(i) {
			cells += fmt.Sprintf(format+"\t", x)
		}
		cells += "\n"
	}
	var out strings.Builder
	aligned := tabwriter.NewWriter(&out, 0, 0, 2, ' ', tabwriter.AlignRight)
	_, _ = io.WriteString(aligned, cells) // A strings.Builder cannot fail.
	_ = aligned.Flush()
	return out.String()
}

func describeDropped(dropped map[string]int) string {
	if len(dropped) == 0 {
		return "none"
	}
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(dropped)) {
		parts = append(parts, fmt.Sprintf("%d %s", dropped[reason], reason))
	}
	return strings.Join(parts, ", ")
}
