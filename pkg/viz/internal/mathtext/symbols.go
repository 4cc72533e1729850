package mathtext

import (
	"maps"
	"slices"
)

var symbols = map[string]rune{
	"alpha": 'α', "beta": 'β', "gamma": 'γ', "delta": 'δ', "epsilon": 'ε', "varepsilon": 'ε',
	"zeta": 'ζ', "eta": 'η', "theta": 'θ', "iota": 'ι', "kappa": 'κ', "lambda": 'λ', "mu": 'μ',
	"nu": 'ν', "xi": 'ξ', "pi": 'π', "rho": 'ρ', "sigma": 'σ', "tau": 'τ', "upsilon": 'υ',
	"phi": 'φ', "varphi": 'φ', "chi": 'χ', "psi": 'ψ', "omega": 'ω',
	"Gamma": 'Γ', "Delta": 'Δ', "Theta": 'Θ', "Lambda": 'Λ', "Xi": 'Ξ', "Pi": 'Π', "Sigma": 'Σ',
	"Phi": 'Φ', "Psi": 'Ψ', "Omega": 'Ω',
	"ell": 'ℓ', "langle": '⟨', "rangle": '⟩', "times": '×', "cdot": '·', "pm": '±', "mp": '∓',
	"le": '≤', "leq": '≤', "ge": '≥', "geq": '≥', "ne": '≠', "neq": '≠', "ll": '≪', "gg": '≫',
	"approx": '≈', "sim": '∼', "simeq": '≃', "propto": '∝', "equiv": '≡', "in": '∈',
	"to": '→', "rightarrow": '→', "leftarrow": '←', "infty": '∞', "partial": '∂',
	"sum": '∑', "int": '∫', "odot": '⊙', "circ": '∘', "prime": '′', "top": '⊤', "dots": '…', "ldots": '…',
	"quad": '\u2003',
}

// The accents, as combining marks.
const (
	Hat   = '\u0302'
	Tilde = '\u0303'
	Bar   = '\u0304'
)

var accents = map[string]rune{"hat": Hat, "tilde": Tilde, "bar": Bar, "overline": Bar}

var functions = map[string]bool{
	"log": true, "ln": true, "exp": true, "min": true, "max": true, "sin": true, "cos": true, "det": true, "deg": true,
}

// Symbols returns every character that a command stands for.
func Symbols() []rune { return slices.Sorted(maps.Values(symbols)) }
