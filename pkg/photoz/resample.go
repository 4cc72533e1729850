package photoz

import (
	"context"
	"errors"
)

const fewestResamples = 2

func (f *mlFit) resample(ctx context.Context, result *Result) error {
	return errors.ErrUnsupported
}
