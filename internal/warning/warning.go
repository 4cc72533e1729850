// Package warning holds the warning that every fit and reader gives, and the codes that both models share.
package warning

import (
	"fmt"
	"slices"
)

// Warning is a reason to doubt an answer. Programs match the Code, and people read the Message.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// String returns the code and the message.
func (w Warning) String() string { return fmt.Sprintf("warning %s: %s", w.Code, w.Message) }

// The codes that both models give.
const (
	BadFit       = "bad-fit"
	NotConverged = "not-converged"
	PriorTension = "prior-tension"
	ShotNoise    = "shot-noise"
	Asymmetric   = "asymmetric"
)

// Has reports whether one of the warnings has this code.
func Has(warnings []Warning, code string) bool {
	return slices.ContainsFunc(warnings, func(w Warning) bool { return w.Code == code })
}
