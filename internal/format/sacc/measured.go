package sacc

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

const measuredKey, measuredFormat = "photoz", 1

// measured is what photoz measure adds to a file's metadata, as JSON. docs/measure.md describes it.
type measured struct {
	Format    int                `json:"format"`
	Reference []string           `json:"reference"`
	Galaxies  map[string]string  `json:"galaxies"`
	Coverage  *twopoint.Coverage `json:"coverage"`
	Origin    *twopoint.Origin   `json:"origin,omitempty"`
}

func (m *measured) read(t *fits.Table, _ fits.Header) error {
	column := t.Find(measuredKey)
	if column < 0 || !t.Next() {
		return nil
	}
	err := json.Unmarshal([]byte(text(t, column)), m)
	if m.Format > measuredFormat {
		return fmt.Errorf("photoz measure wrote it in format %d, but this version of photoz knows only up to %d", m.Format, measuredFormat)
	}
	if err != nil {
		return fmt.Errorf("the metadata %q, which photoz measure writes, are damaged: %w", measuredKey, err)
	}
	return nil
}

func (m *measured) addTo(d *twopoint.Data) {
	d.Coverage, d.Origin = m.Coverage, m.Origin
	for k, t := range d.Tracers {
		d.Tracers[k].Reference, d.Tracers[k].Galaxies = slices.Contains(m.Reference, t.Name), cmp.Or(m.Galaxies[t.Name], t.Galaxies)
	}
}

// writeMeasured writes nothing for data that have none of it.
func writeMeasured(w io.Writer, d *twopoint.Data) error {
	m := measured{Format: measuredFormat, Galaxies: map[string]string{}, Coverage: d.Coverage, Origin: d.Origin}
	for _, t := range d.Tracers {
		if t.Reference {
			m.Reference = append(m.Reference, t.Name)
		}
		if t.Galaxies != "" {
			m.Galaxies[t.Name] = t.Galaxies
		}
	}
	if m.Coverage == nil && m.Origin == nil && len(m.Reference)+len(m.Galaxies) == 0 {
		return nil
	}
	text, err := json.Marshal(m)
	if err != nil {
		return err
	}
	return fits.WriteTable(w, Cards("metadata", "metadata", "metadata"), []fits.Field{{Name: measuredKey, Texts: []string{string(text)}}})
}
