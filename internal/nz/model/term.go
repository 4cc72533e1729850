package model

import "github.com/photoz-selfcal/photoz/internal/nz/infer"

// term adds to the spectra that the kernels and the matter power give.
type term interface {
	// groups returns its columns of the Jacobian. Their unknowns follow all others.
	groups() []*pointGroup
	// apply changes a band's powers, auto-spectra or maps, before the points are summed.
	apply(s *bandState)
	// differentiate fills its columns for the band's points, after that.
	differentiate(s *bandState)
}

// pointGroup is a group that knows the row of each point, or −1.
type pointGroup struct {
	infer.Group
	rows []int
}

// newGroup is for the unknowns from first on, and the points between the fields that they move.
func (m *Model) newGroup(span infer.Span, moves func(a, b *field) bool) *pointGroup {
	g := &pointGroup{Group: infer.Group{Span: span}, rows: make([]int, len(m.points))}
	for k, p := range m.points {
		g.rows[k] = -1
		if moves(m.fields[p.fields[0]], m.fields[p.fields[1]]) {
			g.rows[k], g.Points = len(g.Points), append(g.Points, k)
		}
	}
	return g
}

// of returns the derivatives of a point, or nil if the group does not move it.
func (g *pointGroup) of(point int) []float64 {
	if g.rows[point] < 0 {
		return nil
	}
	return g.Row(g.rows[point])
}

func (m *Model) addTerm(t term) {
	m.terms = append(m.terms, t)
	for _, g := range t.groups() {
		if g.Count > 0 {
			m.groups = append(m.groups, &g.Group)
		}
	}
}
