package diagnose

import (
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// noise refuses a fit that holds some, even if it fits well: narrower bins can stand in for it.
func (f *Fit) noise() *Finding {
	var found *Finding
	switch c := Named(f.Causes); c.Name {
	case NoiseInAutos:
		fault := "left in the auto-spectra"
		if c.Level < 0 {
			fault = "subtracted twice, or overestimated"
		}
		found = Found(photoz.WarnShotNoise, "shot or shape noise seems to be %s, above all in %s: a constant in each, of about %.2g in the first, would lower χ² by about %.0f",
			fault, words.List(c.Tracers), c.Level, c.Removed).Advise("The spectra must have no mean noise: mend them, and calibrate again")
	case NoiseInCross:
		found = Found(photoz.WarnShotNoise, "shot noise seems to be left in the cross-spectrum of %.60q and %.60q: a constant of about %.2g would lower χ² by about %.0f",
			c.Tracers[0], c.Tracers[1], c.Level, c.Removed).Advise("Galaxies or randoms that both have put it there. Subtract it, as photoz measure does, and calibrate again")
	case WrongMask:
		if f.Doubted { // it saw the galaxies, and knows better
			return nil
		}
		found = Found(Footprint, "the spectra hold power that does not come from the galaxies' clustering, and allowing for it would lower χ² by about %.0f", c.Removed).
			Advise("A mask or randoms that lack holes, edges or changes of depth cause that, and so do rows that are repeated. Mend them, and measure again")
	default:
		return nil
	}
	found.Causes = f.Causes
	return found.Of(Named(f.Causes).Tracers...)
}
