// Package model predicts two-point statistics from each bin's n(z) and from all
// that is fitted beside it, in Limber's approximation. docs/calibrate.md describes it.
//
// A kind of tracer is a [tracerKind], with a file of its own. What adds to the
// spectra is a [term], likewise. Every number that is assumed is in priors.go.
package model

import (
	"context"
	"fmt"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Setup says what is to be modelled.
type Setup struct {
	Data      *twopoint.Data
	RealSpace bool
	// Bins holds the fields of each sample of galaxies, and Slices those whose n(z) is known.
	Bins   [][]twopoint.Field
	Slices []twopoint.Field
	// Realised is nil, or has for each bin the realisations that are its prior, or nil.
	Realised []*Realisations
	// CMB holds the maps of its lensing.
	CMB []twopoint.Field

	// Plain makes it the model of a usual cosmology fit: a bin has one bias, and the spectral index is free.
	// Cells, if set, are those of another model.
	Plain bool
	Cells *Grid

	Template   cosmo.Cosmology
	ShiftPrior float64
	// MeanRedshift is that of the survey's bins. None has galaxies beyond ZMax, unless that is 0.
	MeanRedshift, ZMax float64
	// Known returns what is stated of a nuisance, for a tracer with any of these names.
	Known   func(nuisance string, tracers ...string) (Known, bool)
	Workers int
}

// Known is a Gaussian prior that takes the place of the model's own.
type Known struct{ Mean, Sigma float64 }

// Model is an [infer.Predictor] of the points of a setup.
type Model struct {
	Setup
	Unknowns infer.Unknowns
	Grid     *Grid
	// Galaxies has the n(z) of each of the setup's bins.
	Galaxies []*Bin
	Ensemble *Ensemble

	population *population
	sight      *sight
	geometry   *geometry
	bands      []*band
	singles    []*band // the multipoles that bands in real space sum
	fields     []*field
	points     []point
	terms      []term
	// matter are the unknowns of the power, and global those and all that fields share.
	matter, global infer.Span
	// clustering holds the answer of usualClustering.
	clustering []float64
	// owner ends the labels of new unknowns.
	owner string

	predictor
}

// point is a measurement as the model sees it.
type point struct {
	band   int
	fields [2]int
	// spin turns convergence into shear, in a band power.
	spin float64
}

// New returns the model, with no contaminants yet.
func New(ctx context.Context, setup Setup) (*Model, error) {
	m := &Model{Setup: setup}
	var tables []*nztable.Table
	for _, fields := range append(setup.Bins[:len(setup.Bins):len(setup.Bins)], setup.Slices) {
		for _, f := range fields {
			tables = append(tables, m.table(f.Tracer))
		}
	}
	if m.Grid = setup.Cells; m.Grid == nil {
		m.Grid = newGrid(tables, setup.ShiftPrior)
	}
	m.population = m.newPopulation()
	if err := m.findBands(ctx); err != nil {
		return nil, err
	}
	if err := m.addMatter(ctx); err != nil {
		return nil, err
	}
	m.addFields()
	m.placePoints()
	m.planBands()
	m.addTerm(m.newBeyondLimber())
	m.addTerm(m.newHaloes())
	m.addTerm(m.newOwnHaloes())
	return m, nil
}

func (m *Model) table(name string) *nztable.Table {
	t := m.Data.Tracer(name)
	return &nztable.Table{Name: name, Z: t.Z, NZ: t.NZ}
}

// unknown returns a new one, of which one unit is this prior.
func (m *Model) unknown(p *Prior) int {
	u := infer.Unknown{Label: p.Subject + m.owner}
	if p.Learnt {
		u.Family = p.Subject + ": " + p.Name
	}
	return m.Unknowns.Add(u)
}

// free lets a curve change by a shape, within a prior.
func (m *Model) free(c *curve, p *Prior, shape []float64) { c.add(m.unknown(p), p.Value, shape) }

// freeBumps does so with each of the prior's bumps in u.
func (m *Model) freeBumps(c *curve, p *Prior, u []float64) {
	for _, centre := range p.Bumps.centres() {
		m.free(c, p, bumpAt(u, centre, p.Bumps.Width))
	}
}

// addFields makes all that is shared first, so that the unknowns of each bin and slice follow each other.
func (m *Model) addFields() {
	m.owner = " that the tracers share"
	galaxies, density, shear, slice := m.newPhotometry(), m.newDensity(), m.newShear(), m.newSlice()
	m.Ensemble = m.newEnsemble()
	m.global = m.Unknowns.Since(0)
	for j, members := range m.Bins {
		m.owner = fmt.Sprintf(" of %.60q", members[0].Tracer)
		first, from := len(m.Unknowns), len(m.fields)
		b := m.newBin(j, galaxies)
		m.Galaxies = append(m.Galaxies, b)
		for _, member := range members {
			m.addField(map[bool]tracerKind{false: density, true: shear}[member.Shear], member, b)
		}
		if b.HasEnsemble() { // its modes are known only now, with its blends
			b.expandRealised(make([]float64, len(m.Unknowns)))
		}
		for _, f := range m.fields[from:] {
			f.findColumns(m.Unknowns.Since(first), m.geometry)
		}
	}
	for _, member := range m.Slices {
		first := len(m.Unknowns)
		m.addField(slice, member, nil).findColumns(m.Unknowns.Since(first), m.geometry)
	}
	for _, member := range m.CMB {
		first := len(m.Unknowns)
		m.addField(cmbLensing{m}, member, nil).findColumns(m.Unknowns.Since(first), m.geometry)
	}
	m.owner = ""
}

func (m *Model) addField(kind tracerKind, member twopoint.Field, b *Bin) *field {
	f := &field{Field: member, bin: b}
	if b != nil {
		f.shares = &b.shares
	}
	m.owner = fmt.Sprintf(" of %.60q", member.Tracer)
	kind.fill(f)
	m.fields = append(m.fields, f)
	return f
}

func (m *Model) placePoints() {
	for k := range m.points {
		p := &m.points[k]
		p.spin = 1
		for side, f := range m.Data.Points[k].Fields() {
			p.fields[side] = m.place(f)
			if f.Shear && !m.RealSpace && !slices.Contains(m.CMB, f) {
				p.spin *= spinFactor(m.bands[p.band].ell)
			}
		}
	}
}

func (m *Model) place(f twopoint.Field) int {
	for number, other := range m.fields {
		if other.Field == f {
			return number
		}
	}
	return -1
}

func (m *Model) each(count int, job func(i int)) { parallel.Each(count, m.Workers, job) }
