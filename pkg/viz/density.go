package viz

import (
	"image/color"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const densityCells = 160 // along each axis

func (f *Figure) layOutDensity(b *block) {
	h := f.heat
	x, y := emptyExtent(), emptyExtent()
	x.include(f.x.log, h.pointsX...)
	y.include(f.y.log, h.pointsY...)
	p := plane{x: f.x.scale(x, 0.02), y: f.y.scale(y, 0.02), size: b.frame}
	counts := mat.NewDense(densityCells, densityCells, nil)
	for k := range h.pointsX {
		column, inX := p.x.bin(h.pointsX[k], densityCells)
		row, inY := p.y.bin(h.pointsY[k], densityCells)
		if inX && inY {
			counts.RawRowView(densityCells - 1 - row)[column]++
		}
	}
	colors := h.colorScale(counts.RawMatrix().Data)
	colors.stops = colors.stops[3:] // the palest would hide single points
	b.add(func(c draw.Canvas) {
		drawCells(c, densityCells, densityCells, func(i, j int) color.NRGBA {
			if counts.At(i, j) == 0 {
				return rgb(0xFFFFFF)
			}
			return colors.of(counts.At(i, j))
		})
	})
	all := f.resolved()
	f.addSeries(b, all, p)
	b.addAxes(newAxis(f.x, p.x, bottom, b.frame.X, false), newAxis(f.y, p.y, left, b.frame.Y, false))
	b.addColorBar(colors, h.color.label)
	newLegend(all, false).place(b, []shapes{{areas: [][]vg.Point{corners(b.frame)}}})
}
