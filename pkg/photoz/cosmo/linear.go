package cosmo

import (
	"math"

	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// Power is a matter power spectrum.
type Power interface {
	// At returns P(k, z) in (Mpc/h)³ for k in h/Mpc, or NaN where it is not known.
	At(k, z float64) float64
}

// Linear is a linear matter power spectrum: A·k^ns·T(k)²·D(z)², with A set by σ₈.
type Linear struct {
	cosmology Cosmology
	transfer  func(k float64) float64
	amplitude float64
}

// EisensteinHu returns the linear power with the transfer function of
// Eisenstein & Hu 1998 (ApJ 496, 605), baryon oscillations included.
func EisensteinHu(c Cosmology) (*Linear, error) {
	return newLinear(c, eisensteinHuTransfer)
}

// BBKS returns the linear power with the transfer function of Bardeen, Bond,
// Kaiser & Szalay 1986 (Eq. G3) and the shape parameter of Sugiyama 1995.
// It is less accurate than [EisensteinHu], and common in code comparisons.
func BBKS(c Cosmology) (*Linear, error) {
	return newLinear(c, bbksTransfer)
}

func newLinear(c Cosmology, transfer func(Cosmology) func(float64) float64) (*Linear, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	l := &Linear{cosmology: c, transfer: transfer(c), amplitude: 1}
	variance := numeric.NewRule(8).Composite(func(lnK float64) float64 {
		k := math.Exp(lnK)
		x := 8 * k
		sphere := 3 * (math.Sin(x) - x*math.Cos(x)) / cube(x)
		return dimensionless(k, l.early(k)) * sphere * sphere
	}, math.Log(1e-4), math.Log(50), 0.1)
	l.amplitude = square(c.Sigma8/c.Growth(0)) / variance
	return l, nil
}

// At returns P(k, z).
func (l *Linear) At(k, z float64) float64 { return l.early(k) * square(l.cosmology.Growth(z)) }

// early is P/D², which does not depend on redshift.
func (l *Linear) early(k float64) float64 {
	return l.amplitude * math.Pow(k, l.cosmology.NS) * square(l.transfer(k))
}

// dimensionless turns P(k) into Δ², the variance per unit of ln k.
func dimensionless(k, power float64) float64 { return cube(k) * power / (2 * math.Pi * math.Pi) }

func square(x float64) float64 { return x * x }
func cube(x float64) float64   { return x * x * x }

func bbksTransfer(c Cosmology) func(float64) float64 {
	shape := c.OmegaM * c.H * math.Exp(-c.OmegaB*(1+math.Sqrt(2*c.H)/c.OmegaM)) / square(c.temperature()/2.7)
	return func(k float64) float64 {
		q := k / shape
		sum := 1 + 3.89*q + square(16.1*q) + cube(5.46*q) + math.Pow(6.71*q, 4)
		return math.Log1p(2.34*q) / (2.34 * q) / math.Sqrt(math.Sqrt(sum))
	}
}

// eisensteinHuTransfer follows the numbered equations of that paper, which
// measures lengths in Mpc.
func eisensteinHuTransfer(c Cosmology) func(float64) float64 {
	pow := math.Pow
	// The fit divides by the baryon density; a trace of baryons changes nothing.
	baryons := max(c.OmegaB/c.OmegaM, 1e-9)
	cold := 1 - baryons
	wm, theta2 := c.OmegaM*c.H*c.H, square(c.temperature()/2.7)
	wb := baryons * wm

	zEq, kEq := 2.5e4*wm/square(theta2), 7.46e-2*wm/theta2 // Eqs. 2 and 3
	b1, b2 := 0.313*pow(wm, -0.419)*(1+0.607*pow(wm, 0.674)), 0.238*pow(wm, 0.223)
	zDrag := 1291 * pow(wm, 0.251) / (1 + 0.659*pow(wm, 0.828)) * (1 + b1*pow(wb, b2)) // Eq. 4
	loading := 31.5e3 * wb / square(theta2)                                            // Eq. 5
	rDrag, rEq := loading/(1+zDrag), loading/zEq
	sound := 2 / (3 * kEq) * math.Sqrt(6/rEq) * math.Log((math.Sqrt(1+rDrag)+math.Sqrt(rDrag+rEq))/(1+math.Sqrt(rEq))) // Eq. 6
	kSilk := 1.6 * pow(wb, 0.52) * pow(wm, 0.73) * (1 + pow(10.4*wm, -0.95))                                           // Eq. 7

	a1, a2 := pow(46.9*wm, 0.670)*(1+pow(32.1*wm, -0.532)), pow(12*wm, 0.424)*(1+pow(45*wm, -0.582))
	alphaCold := pow(a1, -baryons) * pow(a2, -cube(baryons))                                  // Eq. 11
	betaCold := 1 / (1 + 0.944/(1+pow(458*wm, -0.708))*(pow(cold, pow(0.395*wm, -0.0266))-1)) // Eq. 12
	y := zEq / (1 + zDrag)
	root := math.Sqrt(1 + y)
	alphaBaryon := 2.07 * kEq * sound * pow(1+rDrag, -0.75) * y * (-6*root + (2+3*y)*math.Log((root+1)/(root-1))) // Eqs. 14 and 15
	betaNode := 8.41 * pow(wm, 0.435)                                                                             // Eq. 23
	betaBaryon := 0.5 + baryons + (3-2*baryons)*math.Sqrt(square(17.2*wm)+1)                                      // Eq. 24

	return func(k float64) float64 {
		k *= c.H
		q, ks := k/(13.41*kEq), k*sound
		tail := 386 / (1 + 69.9*pow(q, 1.08))
		pressureless := func(alpha, beta float64) float64 { // Eqs. 19 and 20
			log := math.Log(math.E + 1.8*beta*q)
			return log / (log + (14.2/alpha+tail)*q*q)
		}
		f := 1 / (1 + pow(ks/5.4, 4))
		tCold := f*pressureless(1, betaCold) + (1-f)*pressureless(alphaCold, betaCold) // Eq. 17
		phase := ks / math.Cbrt(1+cube(betaNode/ks))                                   // Eq. 22
		envelope := pressureless(1, 1)/(1+square(ks/5.2)) + alphaBaryon/(1+cube(betaBaryon/ks))*math.Exp(-pow(k/kSilk, 1.4))
		return baryons*envelope*math.Sin(phase)/phase + cold*tCold // Eqs. 21 and 16
	}
}
