package dataio

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// CatalogueOptions steers [BinCatalogue]. The zero value, like nil, finds the
// columns by their usual names. Error messages call each option by its flag in
// photoz bin.
type CatalogueOptions struct {
	// ZPhoto (--z-photo), ZTrue (--z-true) and Weight (--weight) each give a
	// column by its name, or by its number counted from 1. Weight "none" counts
	// every galaxy once, even where the catalogue has weights.
	ZPhoto, ZTrue, Weight string
	// Progress, if set, is told now and then how much has been read, in bytes or
	// rows. It is not called for text from a pipe, whose size is unknown.
	Progress func(done, total int)
}

// WarnEmptyBin is the code of the warning that a photo-z bin holds no galaxy.
const WarnEmptyBin = "empty-bin"

// catalogueCheckEvery is the number of rows between looks at the context.
const catalogueCheckEvery = 1 << 14

// BinCatalogue counts the galaxies of a catalogue by true and photometric
// redshift. It streams a text, FITS or Parquet table of any length, whatever
// the file's name. A bin holds its lower edge and not its upper one. opts may
// be nil. Every error but the context's matches [photoz.ErrInput].
func BinCatalogue(ctx context.Context, path string, edges []float64, opts *CatalogueOptions) (*BinnedCatalogue, error) {
	job, err := newCatalogueJob(edges, cmp.Or(opts, &CatalogueOptions{}))
	if err != nil {
		return nil, err
	}
	err = job.readFile(ctx, path)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, inFile(path, err)
	}
	return job.result(), nil
}

// catalogueRows is a cursor over a table in any format.
type catalogueRows interface {
	Next() bool
	Err() error
	// number returns a cell of the present row, with NaN for a null.
	number(column int) (float64, error)
	progress() (done, total int)
}

// catalogueJob is one run of BinCatalogue.
type catalogueJob struct {
	opts *CatalogueOptions
	// squares sums the squared weights, which give the effective size of the sample.
	binner, squares *survey.Binner
	// singleEdges maps each edge, as single precision stores it, to the edge.
	singleEdges map[float32]float64
	columns     CatalogueColumns
	warnings    []photoz.Warning
}

func newCatalogueJob(edges []float64, opts *CatalogueOptions) (job *catalogueJob, err error) {
	if err := checkSize(len(edges)-1, 0); err != nil {
		return nil, invalid.Errorf("%w", err)
	}
	job = &catalogueJob{opts: opts, singleEdges: map[float32]float64{}}
	for _, binner := range []**survey.Binner{&job.binner, &job.squares} {
		if *binner, err = survey.NewBinner(edges); err != nil {
			return nil, fmt.Errorf("--edges: %w", err)
		}
	}
	for _, edge := range edges {
		job.singleEdges[float32(edge)] = edge
	}
	return job, nil
}

func (job *catalogueJob) readFile(ctx context.Context, path string) error {
	file, err := open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	switch file.kind {
	case kindText:
		return job.readText(ctx, file)
	case kindFITS:
		return job.readFITS(ctx, file)
	case kindParquet:
		return job.readParquet(ctx, file)
	case kindNpz:
		return errors.New("it is a zip archive, such as .npz or .xlsx; save the catalogue as CSV, FITS or Parquet")
	}
	return fmt.Errorf("it is a %s file; convert it in Python: astropy.table.Table(np.load('in.npy')).write('out.fits')", file.kind)
}

// count bins all the rows.
func (job *catalogueJob) count(ctx context.Context, rows catalogueRows, chosen *catalogueChoice) error {
	job.columns, job.warnings = chosen.names, append(job.warnings, chosen.warnings...)
	for row := 0; rows.Next(); row++ {
		if row%catalogueCheckEvery == 0 {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			job.report(rows.progress())
		}
		if err := job.countRow(rows, chosen); err != nil {
			return err
		}
	}
	if err := rows.Err(); err != nil {
		return err
	}
	_, total := rows.progress()
	job.report(total, total)
	return job.checkUsable()
}

func (job *catalogueJob) report(done, total int) {
	if job.opts.Progress != nil && total > 0 {
		job.opts.Progress(min(done, total), total)
	}
}

func (job *catalogueJob) countRow(rows catalogueRows, chosen *catalogueChoice) error {
	zPhoto, err := rows.number(chosen.zPhoto)
	if err != nil {
		return err
	}
	zTrue, err := rows.number(chosen.zTrue)
	if err != nil {
		return err
	}
	zPhoto, zTrue, weight := job.ontoEdge(zPhoto), job.ontoEdge(zTrue), 1.0
	if chosen.weight != noColumn {
		if weight, err = rows.number(chosen.weight); err != nil {
			return err
		}
		job.squares.Add(zPhoto, zTrue, max(weight, 0)*weight)
	}
	job.binner.Add(zPhoto, zTrue, weight)
	return nil
}

// ontoEdge undoes single precision where it matters. Photo-z codes work on a
// grid, so many galaxies sit on an edge, and 0.7 stored as 0.69999999 would
// move them all to the bin below.
func (job *catalogueJob) ontoEdge(z float64) float64 {
	if single := float32(z); float64(single) == z {
		if edge, ok := job.singleEdges[single]; ok {
			return edge
		}
	}
	return z
}

func (job *catalogueJob) checkUsable() error {
	binned := job.binner.Result()
	switch {
	case binned.Used == 0 && len(binned.Dropped) == 0:
		return errors.New("the table has no rows")
	case binned.Used == 0:
		return fmt.Errorf("no row can be used (%s); check --edges, and that the columns are right: %s",
			describeDropped(binned.Dropped), job.columns.describe())
	}
	for _, sum := range flatten(binned.Weights, job.squares.Result().Weights) {
		if valueIsBad(sum) {
			return fmt.Errorf("the weights in %.60q are too large to add up", job.columns.Weight)
		}
	}
	return nil
}
