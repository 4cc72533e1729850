package dataio

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/photoz-selfcal/photoz/internal/fits"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

type fitsCatalogue struct {
	*fits.Table
	row int
}

func (t *fitsCatalogue) Next() bool {
	t.row++
	return t.Table.Next()
}

func (t *fitsCatalogue) number(column int) (float64, error) {
	x, _ := t.Float(column)
	return x, t.Err()
}

func (t *fitsCatalogue) progress() (done, total int) { return t.row, t.Rows }

// readFITS bins the first table that has the columns. Others may come before
// it, such as the copy of the image's header in SExtractor's catalogues.
func (job *catalogueJob) readFITS(ctx context.Context, file *stream) error {
	reader := fits.NewReader(file)
	missing, widest, binned := errors.New("the FITS file has no table"), -1, -1
	for {
		hdu, table, err := nextFITSTable(reader)
		switch {
		case errors.Is(err, io.EOF) && binned < 0:
			return missing
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		chosen, err := job.chooseInFITS(table)
		switch {
		case err != nil && len(table.Columns) > widest:
			missing, widest = fmt.Errorf("HDU %d: %w", hdu, err), len(table.Columns)
		case err == nil && binned >= 0:
			job.warnings = append(job.warnings, photoz.Warning{Code: WarnIgnored, Message: fmt.Sprintf(
				"HDU %d also has these columns, but only HDU %d was binned; to bin both, join them with astropy.table.vstack", hdu, binned)})
		case err == nil:
			if err := job.count(ctx, &fitsCatalogue{Table: table}, chosen); err != nil {
				return err
			}
			binned = hdu
		}
	}
}

func nextFITSTable(reader *fits.Reader) (index int, table *fits.Table, err error) {
	for {
		hdu, err := reader.Next()
		if err != nil {
			return 0, nil, err
		}
		if hdu.IsTable() {
			table, err = reader.Table()
			return hdu.Index, table, err
		}
	}
}

func (job *catalogueJob) chooseInFITS(table *fits.Table) (*catalogueChoice, error) {
	names := make([]string, len(table.Columns))
	for c, column := range table.Columns {
		names[c] = column.Name
	}
	chosen, err := job.opts.choose(names)
	if err != nil {
		return nil, err
	}
	for _, c := range chosen.positions() {
		if table.Columns[c].Repeat != 1 {
			return nil, errNotScalar(columnName(names, c))
		}
	}
	return chosen, nil
}

func errNotScalar(name string) error {
	return fmt.Errorf("column %.60q does not hold one number in each row; choose another, or save it as float32 or float64", name)
}
