package catalogue

import (
	"context"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/texttable"
)

type textRows struct {
	*texttable.Table
	file *format.Stream
}

func (t textRows) number(column int) (float64, error) {
	x, err := t.Float(column)
	if err != nil {
		if truth, isTruth := truthOf(t.Text(column)); isTruth {
			return truth, nil
		}
	}
	return x, err
}

func (t textRows) word(column int) string      { return t.Text(column) }
func (t textRows) progress() (done, total int) { return int(t.file.Consumed()), int(t.file.Size) }

func (j *job) readText(ctx context.Context, file *format.Stream) error {
	table, err := texttable.Open(file, j.opts.wantedNames())
	if err != nil {
		return err
	}
	names := make([]string, table.Width())
	copy(names, table.Names())
	chosen, err := j.choose(names, func(int) content { return numbers })
	if err != nil {
		return err
	}
	err = j.count(ctx, textRows{table, file}, chosen)
	j.WarnOfTotals(table)
	return err
}
