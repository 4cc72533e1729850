package infer

import (
	"math"
	"math/rand/v2"
)

type halfLine struct {
	mass, peak float64
	// t is centre + scale·u, for u from near to far. Those are mirrored so that far ≥ |near|.
	centre, scale, near, far float64
}

func newHalfLine(curvature, gradient, low, high float64) halfLine {
	root := math.Sqrt(curvature)
	h := halfLine{centre: gradient / curvature, scale: 1 / root}
	h.near, h.far = (low-h.centre)*root, (high-h.centre)*root
	if h.near+h.far < 0 {
		h.near, h.far, h.scale = -h.far, -h.near, -h.scale
	}
	top := min(max(h.centre, low), high)
	h.peak = top * (gradient - curvature*top/2)
	if h.near <= 0 {
		h.mass = math.Sqrt(math.Pi/2) * (math.Erf(h.far/math.Sqrt2) - math.Erf(h.near/math.Sqrt2)) / root
		return h
	}
	h.mass = millsRatio(h.near)
	if fall := (h.far - h.near) * (h.far + h.near) / 2; fall < 20 {
		h.mass -= millsRatio(h.far) * math.Exp(-fall)
	}
	h.mass = max(0, h.mass) / root
	return h
}

func millsRatio(u float64) float64 {
	if u > 6 { // Laplace's continued fraction, good to 2e-7 here
		u2 := u * u
		return (8 + u2*(9+u2)) / (u * (15 + u2*(10+u2)))
	}
	return math.Sqrt(math.Pi/2) * math.Erfc(u/math.Sqrt2) * math.Exp(u*u/2)
}

func (h halfLine) draw(random *rand.Rand) float64 {
	top := max(h.near, 0)
	rate := (top + math.Sqrt(top*top+4)) / 2
	for {
		var u, unlikely float64
		switch {
		case !((h.far-h.near)*rate > 1.5): // a NaN takes this branch, and is returned
			u = h.near + (h.far-h.near)*random.Float64()
			unlikely = (u - top) * (u + top) / 2
		case h.near > 0:
			u = h.near + random.ExpFloat64()/rate
			unlikely = (u - rate) * (u - rate) / 2
		default:
			u = random.NormFloat64()
		}
		if !(u < h.near || u > h.far || random.ExpFloat64() < unlikely) {
			return max(0, h.centre+h.scale*u)
		}
	}
}
