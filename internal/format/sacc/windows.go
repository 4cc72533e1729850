package sacc

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/fits"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// A top hat is listed at every multipole, or at this many if it has more.
const topHatSamples = 256

// windowName is "" where a point has no window, which sacc marks by a negative number.
func windowName(t *fits.Table, column int) string {
	if id := number(t, column); id >= 0 {
		return strconv.FormatFloat(id, 'f', -1, 64)
	}
	if name := text(t, column); !strings.HasPrefix(name, "-") {
		return name
	}
	return ""
}

// readWindows passes over what it cannot make sense of, as not every fit needs windows.
func (f *reader) readWindows(t *fits.Table, h fits.Header) error {
	class := strings.ToLower(h["SACCCLSS"])
	if class == "tophat" || class == "logtophat" {
		for id, low, high := t.Find("id"), t.Find("min"), t.Find("max"); t.Next() && len(f.windows) < maxValues/topHatSamples/8; {
			f.windows[windowName(t, id)] = []*twopoint.Window{topHat(number(t, low), number(t, high), class == "logtophat")}
		}
		return nil
	}
	values, weight := t.Find("values"), t.Find("weight")
	if values < 0 || weight < 0 || t.Columns[weight].Repeat == 0 {
		return nil
	}
	var ell, weights []float64
	for t.Next() {
		ell, weights = append(ell, number(t, values)), t.AppendFloats(weights, weight)
	}
	var windows []*twopoint.Window
	for band, bands := 0, t.Columns[weight].Repeat; band < bands && len(ell) > 0; band++ {
		w := &twopoint.Window{}
		for k, l := range ell {
			x := weights[k*bands+band]
			if below, above := max(k-1, 0), min(k+1, len(ell)-1); class == "standard" && above > below {
				x *= (ell[above] - ell[below]) / float64(above-below) // these are samples of a function
			}
			if x != 0 {
				w.Ell, w.Weight = append(w.Ell, l), append(w.Weight, x)
			}
		}
		windows = append(windows, w)
	}
	f.windows[h["SACCNAME"]] = windows
	return nil
}

// topHat covers low ≤ ℓ < high, evenly in ℓ or in ln ℓ.
func topHat(low, high float64, logarithmic bool) *twopoint.Window {
	w := &twopoint.Window{}
	first, count := math.Ceil(low), math.Ceil(high)-math.Ceil(low)
	if !(count >= 1) {
		return w
	}
	samples := min(count, topHatSamples)
	for k := range int(samples) {
		ell := first - 0.5 + (float64(k)+0.5)*count/samples
		w.Ell, w.Weight = append(w.Ell, ell), append(w.Weight, 1)
		if logarithmic {
			w.Weight[k] = 1 / max(ell, 1)
		}
	}
	w.Modes = count * (2*first + count)
	return w
}

// windowOf is nil in real space, where a file's window is over angles.
func (f *reader) windowOf(r *row) *twopoint.Window {
	windows := f.windows[r.window]
	switch {
	case r.window == "" || r.RealSpace:
		return nil
	case len(windows) == 1:
		return windows[0]
	case 0 <= r.windowColumn && r.windowColumn < len(windows):
		return windows[r.windowColumn]
	}
	return &twopoint.Window{}
}

// windowTable lays windows out as the columns of one Bandpower window.
func windowTable(windows []*twopoint.Window) []fits.Field {
	var ell []float64
	for _, w := range windows {
		ell = append(ell, w.Ell...)
	}
	slices.Sort(ell)
	ell = slices.Compact(ell)
	weights := make([]float64, len(ell)*len(windows))
	for band, w := range windows {
		for k, l := range w.Ell {
			place, _ := slices.BinarySearch(ell, l)
			weights[place*len(windows)+band] += w.Weight[k]
		}
	}
	return []fits.Field{{Name: "values", Floats: ell}, {Name: "weight", Floats: weights, Repeat: len(windows)}}
}
