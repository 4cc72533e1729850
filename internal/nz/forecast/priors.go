package forecast

import "math"

// Prior is that of a parameter of the cosmology fit: flat from Low to High, or Gaussian about Start if it has a Sigma.
type Prior struct{ Low, Start, High, Sigma float64 }

// Priors serve both the forecast and the files for CosmoSIS. The magnification is 5s − 2, and the trend of the alignment a power of 1+z.
var Priors = map[string]Prior{
	"omega-m":         {0.1, 0.3, 0.6, 0},
	"s8":              {0.4, 0.8, 1.2, 0},
	"h":               {0.5, 0.69, 0.9, 0.06},
	"omega-b":         {0.03, 0.048, 0.07, 0.005},
	"n-s":             {0.85, 0.965, 1.08, 0.03},
	"alignment":       {-6, 0.5, 6, 0},
	"alignment-trend": {-6, 0, 6, 2},
	"bias":            {0.1, 1.5, 10, 0},
	"magnification":   {-6, 0, 6, 1.5},
}

// width is that of the Gaussian that stands for the prior.
func (p Prior) width() float64 {
	if p.Sigma > 0 {
		return p.Sigma
	}
	return (p.High - p.Low) / math.Sqrt(12)
}
