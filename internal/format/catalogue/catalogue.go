// Package catalogue streams tables of galaxies, as text, FITS or Parquet, into a scatter matrix.
package catalogue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/texttable"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// Options is dataio.CatalogueOptions, which documents it.
type Options struct {
	ZPhoto, ZTrue, Weight string
	Progress              func(done, total int)
	Where                 []string
	BinColumn             string
}

// Result is what has been counted. Squares sums the squared weights, which give the effective size of the sample.
type Result struct {
	Binned, Squares *survey.Binned
	Columns         Columns
	format.Warnings
}

// DropCut is the reason to drop a row that fails a condition.
const DropCut = "cut"

// checkEvery is the number of rows between looks at the context.
const checkEvery = 1 << 14

// cursor goes over the rows of a table in any format.
type cursor interface {
	Next() bool
	Err() error
	// number returns a cell of the present row, with NaN for a null and 1 for true.
	// Where that fails, word returns the cell as text.
	number(column int) (float64, error)
	word(column int) string
	progress() (done, total int)
}

// job is one run of Bin.
type job struct {
	Result
	opts            *Options
	conditions      []condition
	binner, squares *survey.Binner
	// singleEdges maps each edge, as single precision stores it, to the edge.
	singleEdges map[float32]float64
	doubts      doubts
	// part is the file being read, among parts.
	part, parts int
	// sample is set where the galaxies are kept, and not counted.
	sample *sampler
}

// Bin counts files, and folders of them, as one catalogue.
func Bin(ctx context.Context, paths []string, edges []float64, opts *Options) (*Result, error) {
	j, err := newJob(edges, opts)
	if err != nil {
		return nil, err
	}
	return &j.Result, j.run(ctx, paths)
}

func (j *job) run(ctx context.Context, paths []string) error {
	files, err := listFiles(paths)
	if err != nil {
		return err
	}
	for j.parts = len(files); j.part < j.parts; j.part++ {
		err = format.Scan(files[j.part], func(file *format.Stream) error { return j.readFile(ctx, file) })
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
	}
	j.Binned, j.Squares = j.binner.Result(), j.squares.Result()
	if err := j.checkUsable(); err != nil {
		return format.InFile(strings.Join(paths, ", "), err)
	}
	j.doubts.warn(&j.Result)
	return nil
}

func newJob(edges []float64, opts *Options) (j *job, err error) {
	if err := format.CheckSize(len(edges)-1, 0); err != nil {
		return nil, invalid.Errorf("%w", err)
	}
	j = &job{opts: opts, doubts: doubts{grades: map[string]*grade{}}, singleEdges: map[float32]float64{}}
	for _, binner := range []**survey.Binner{&j.binner, &j.squares} {
		if *binner, err = survey.NewBinner(edges); err != nil {
			return nil, fmt.Errorf("the edges: %w", err)
		}
	}
	for _, edge := range edges {
		j.singleEdges[float32(edge)] = edge
	}
	j.conditions, err = parseConditions(opts.Where)
	return j, err
}

func (j *job) readFile(ctx context.Context, file *format.Stream) error {
	switch file.Kind {
	case format.Text:
		return j.readText(ctx, file)
	case format.FITS:
		return j.readFITS(ctx, file)
	case format.Parquet:
		return j.readParquet(ctx, file)
	case format.Npz:
		return errors.New("it is a zip archive, such as .npz or .xlsx; save the catalogue as CSV, FITS or Parquet")
	}
	return fmt.Errorf("it is a %s file; convert it in Python: astropy.table.Table(np.load('in.npy')).write('out.fits')", file.Kind)
}

// count bins all the rows of one table.
func (j *job) count(ctx context.Context, rows cursor, chosen *choice) error {
	if j.Columns == (Columns{}) {
		j.Columns, j.Warnings = chosen.names, append(j.Warnings, chosen.Warnings...)
	} else if !strings.EqualFold(j.Columns.String(), chosen.names.String()) {
		return fmt.Errorf("it gives %v, but the files before it give %v; the parts of a catalogue need the same columns", chosen.names, j.Columns)
	}
	for row := 0; rows.Next(); row++ {
		if row%checkEvery == 0 {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			j.report(rows.progress())
		}
		if err := j.countRow(rows, chosen); err != nil {
			return err
		}
	}
	_, total := rows.progress()
	j.report(total, total)
	return rows.Err()
}

func (j *job) report(done, total int) {
	if j.opts.Progress != nil && total > 0 {
		j.opts.Progress(j.part*total+min(done, total), j.parts*total)
	}
}

func (j *job) countRow(rows cursor, chosen *choice) error {
	for k, c := range j.conditions {
		if holds, err := c.holds(rows, chosen.conditions[k]); err != nil || !holds {
			j.binner.Drop(DropCut)
			return err
		}
	}
	zPhoto, photoErr := math.NaN(), error(nil)
	if chosen.zPhoto.values != texttable.NoColumn {
		zPhoto, photoErr = chosen.zPhoto.read(rows)
	}
	zTrue, trueErr := chosen.zTrue.read(rows)
	weight, weightErr := 1.0, error(nil)
	if chosen.weight.values != texttable.NoColumn {
		weight, weightErr = chosen.weight.read(rows)
	}
	if err := cmp.Or(photoErr, trueErr, weightErr); err != nil {
		return err
	}
	zPhoto, zTrue = j.ontoEdge(zPhoto), j.ontoEdge(zTrue)
	if j.sample != nil {
		return j.keep(rows, chosen, zPhoto, zTrue, weight)
	}
	if chosen.weight.values != texttable.NoColumn {
		j.squares.Add(zPhoto, zTrue, max(weight, 0)*weight)
	}
	used := j.binner.Used()
	if j.binner.Add(zPhoto, zTrue, weight); j.binner.Used() > used {
		j.doubts.see(rows, chosen, zPhoto, zTrue)
	}
	return nil
}

// ontoEdge undoes single precision where it matters. Photo-z codes work on a
// grid, so many galaxies sit on an edge, and 0.7 stored as 0.69999999 would
// move them all to the bin below.
func (j *job) ontoEdge(z float64) float64 {
	if single := float32(z); float64(single) == z {
		if edge, ok := j.singleEdges[single]; ok {
			return edge
		}
	}
	return z
}

func (j *job) checkUsable() error {
	switch {
	case j.Binned.Used == 0 && len(j.Binned.Dropped) == 0:
		return errors.New("the table has no rows")
	case j.Binned.Used == 0:
		return fmt.Errorf("no row can be used (%s); check the edges, and that the columns are right: %v", DescribeDropped(j.Binned.Dropped), j.Columns)
	case !numeric.Finite(numeric.Flatten(j.Binned.Weights, j.Squares.Weights)...):
		return fmt.Errorf("the weights in %.60q are too large to add up", j.Columns.Weight)
	}
	return nil
}

// DescribeDropped lists the reasons with their counts.
func DescribeDropped(dropped map[string]int) string {
	if len(dropped) == 0 {
		return "none"
	}
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(dropped)) {
		parts = append(parts, fmt.Sprintf("%d %s", dropped[reason], reason))
	}
	return strings.Join(parts, ", ")
}
