package dataio

import "errors"

func readTextSpectra([]byte, *ReadOptions) (*Input, error) {
	return nil, errors.New("text tables are not read yet")
}
