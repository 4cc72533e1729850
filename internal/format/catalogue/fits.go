package catalogue

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/fits"
)

type fitsRows struct {
	*fits.Table
	row int
}

func (t *fitsRows) Next() bool {
	t.row++
	return t.Table.Next()
}

func (t *fitsRows) holds(column int) content {
	switch c := &t.Columns[column]; {
	case c.IsText():
		return texts
	case c.Repeat == 1:
		return numbers
	}
	return neither
}

func (t *fitsRows) number(column int) (float64, error) {
	if t.Columns[column].IsText() {
		return 0, errNotScalar(t.Columns[column].Name)
	}
	x, _ := t.Float(column)
	return x, t.Err()
}

func (t *fitsRows) word(column int) string      { return t.Text(column) }
func (t *fitsRows) progress() (done, total int) { return t.row, t.Rows }

// readFITS bins the first table that has the columns, and any rows. Others may come
// before it, such as the copy of the image's header in SExtractor's catalogues.
func (j *job) readFITS(ctx context.Context, file *format.Stream) error {
	reader, binned := fits.NewReader(file), -1
	// The fault to report is that of the table which came nearest.
	missing, nearest := errors.New("the FITS file has no table"), [2]int{-1}
	err := reader.Each(func(hdu *fits.HDU) error {
		if !hdu.IsTable() {
			return nil
		}
		table, err := reader.Table()
		if err != nil {
			return err
		}
		rows, names := &fitsRows{Table: table}, make([]string, len(table.Columns))
		for c, column := range table.Columns {
			names[c] = column.Name
		}
		chosen, err := j.choose(names, rows.holds)
		switch score := [2]int{chosen.found, len(names)}; {
		case err != nil:
			if slices.Compare(score[:], nearest[:]) > 0 {
				missing, nearest = fmt.Errorf("HDU %d: %w", hdu.Index, err), score
			}
		case table.Rows == 0:
			missing, nearest = nil, [2]int{math.MaxInt}
		case binned >= 0:
			j.Warnf(format.WarnIgnored, "HDU %d also has these columns, but only HDU %d was binned; to bin both, join them with astropy.table.vstack", hdu.Index, binned)
		default:
			binned = hdu.Index
			return j.count(ctx, rows, chosen)
		}
		return nil
	})
	if err == nil && binned < 0 {
		return missing
	}
	return err
}
