// Package invalid marks the errors that the caller's input caused, so that
// they can be told from failures of the program or the machine.
package invalid

import (
	"errors"
	"fmt"
)

// Err matches, under [errors.Is], every error made by [Errorf].
var Err = errors.New("invalid input")

type inputError struct{ error }

func (e inputError) Is(target error) bool { return target == Err }
func (e inputError) Unwrap() error        { return e.error }

// Errorf is [fmt.Errorf] for bad input.
func Errorf(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}

// Lacking names, inside an error, what the input lacks, so that a caller can say how to give it.
type Lacking string

func (l Lacking) Error() string { return string(l) }
