package dataio

import (
	"context"

	"github.com/photoz-selfcal/photoz/internal/texttable"
)

type textCatalogue struct {
	*texttable.Table
	file *stream
}

func (t textCatalogue) number(column int) (float64, error) { return t.Float(column) }
func (t textCatalogue) progress() (done, total int)        { return int(t.file.consumed()), int(t.file.size) }

func (job *catalogueJob) readText(ctx context.Context, file *stream) error {
	table, err := texttable.Open(file, job.opts.wantedNames())
	if err != nil {
		return err
	}
	names := make([]string, table.Width())
	copy(names, table.Names())
	chosen, err := job.opts.choose(names)
	if err != nil {
		return err
	}
	err = job.count(ctx, textCatalogue{table, file}, chosen)
	job.warnings = append(job.warnings, totalsWarning(table)...)
	return err
}
