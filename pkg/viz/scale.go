package viz

import "math"

// axisSpec is what the user asked of an axis.
type axisSpec struct {
	label  string
	log    bool
	limits *extent
	names  []tick // in place of numbers
	bare   bool   // ticks without labels
}

type extent struct{ low, high float64 }

func emptyExtent() extent { return extent{math.Inf(1), math.Inf(-1)} }

func (e *extent) include(log bool, values ...float64) {
	for _, v := range values {
		if onAxis(v, log) {
			e.low, e.high = min(e.low, v), max(e.high, v)
		}
	}
}

func onAxis(v float64, log bool) bool { return usable(v) && (!log || v >= 1e-300) }

// shows reports whether v lies within the limits, if there are any.
func (a axisSpec) shows(v float64) bool {
	return onAxis(v, a.log) && (a.limits == nil || !(v < a.limits.low || v > a.limits.high))
}

// scale maps values to fractions of an axis. Its ends are finite and apart.
type scale struct {
	low, high float64
	log       bool
}

// scale spans the data with a margin, except at an end that the user fixed.
func (a axisSpec) scale(data extent, margin float64) scale {
	s := scale{log: a.log}
	fixedLow := a.limits != nil && onAxis(a.limits.low, a.log)
	fixedHigh := a.limits != nil && onAxis(a.limits.high, a.log)
	low, high := 0.0, 1.0
	if data.low <= data.high {
		low, high = s.forward(data.low), s.forward(data.high)
	}
	if fixedLow {
		low = s.forward(a.limits.low)
		high = max(low, high)
	}
	if fixedHigh {
		high = s.forward(a.limits.high)
		low = min(low, high)
	}
	pad := margin * (high - low)
	size := max(math.Abs(low), math.Abs(high))
	if a.log {
		size = max(size, 1) // a logarithm near 0 is no finer than its number near 1
	}
	if high-low <= max(1e-12*size, 1e-300) {
		pad = size / 10
		if a.log || size <= 1e-299 {
			pad = 0.5
		}
		if fixedLow && fixedHigh {
			fixedLow, fixedHigh = false, false
		}
	}
	s.low, s.high = s.backward(low-pad), s.backward(high+pad)
	if fixedLow {
		s.low = a.limits.low
	}
	if fixedHigh {
		s.high = a.limits.high
	}
	return s
}

func (s scale) forward(v float64) float64 {
	if s.log {
		return math.Log10(v)
	}
	return v
}

func (s scale) backward(t float64) float64 {
	if s.log {
		return math.Pow(10, min(305, max(-305, t)))
	}
	return t
}

// fraction is 0 at the low end and 1 at the high end. What is off the scale,
// even infinitely, gets a finite fraction that can be clipped. NaN stays NaN.
func (s scale) fraction(v float64) float64 {
	const far = 1e6
	if s.log && v <= 0 {
		return -far
	}
	low := s.forward(s.low)
	return min(far, max(-far, (s.forward(v)-low)/(s.forward(s.high)-low)))
}

func (s scale) value(fraction float64) float64 {
	low := s.forward(s.low)
	return s.backward(low + fraction*(s.forward(s.high)-low))
}

// holds allows for rounding at the ends.
func (s scale) holds(v float64) bool {
	t := s.fraction(v)
	return t >= -1e-9 && t <= 1+1e-9
}

// bin returns which of n equal parts of the scale holds v.
func (s scale) bin(v float64, n int) (int, bool) {
	if !s.holds(v) {
		return 0, false
	}
	return min(n-1, int(s.fraction(v)*float64(n))), true
}
