package viz

import (
	"encoding/binary"
	"image"
	"image/color"
	"maps"
	"math"
	"slices"
)

// paletted reduces an opaque image to 256 colours, which makes the PNG of a
// figure less than half the size. It adds, one at a time, the colour that is
// worst served so far, weighing its distance from the palette by its area.
func paletted(img *image.RGBA) *image.Paletted {
	area := map[uint32]int{}
	eachRun(img, func(pixel uint32, start, end int) { area[pixel] += end - start })
	pixels := slices.Sorted(maps.Keys(area))
	weight, distance, nearest := make([]float64, len(pixels)), make([]float64, len(pixels)), make([]uint8, len(pixels))
	for i, pixel := range pixels {
		weight[i], distance[i] = math.Sqrt(float64(area[pixel])), 1e9
	}
	var palette color.Palette
	for len(palette) < min(256, len(pixels)) {
		worst := 0
		for i := range pixels {
			if weight[i]*distance[i] > weight[worst]*distance[worst] {
				worst = i
			}
		}
		chosen := rgb(pixels[worst] >> 8)
		for i, pixel := range pixels {
			if d := squaredDistance(rgb(pixel>>8), chosen); d < distance[i] {
				distance[i], nearest[i] = d, uint8(len(palette))
			}
		}
		palette = append(palette, chosen)
	}
	out := image.NewPaletted(img.Bounds(), palette)
	eachRun(img, func(pixel uint32, start, end int) {
		i, _ := slices.BinarySearch(pixels, pixel)
		for k := start; k < end; k++ {
			out.Pix[k] = nearest[i]
		}
	})
	return out
}

// eachRun visits each stretch of equal pixels, given as 0xRRGGBBAA.
func eachRun(img *image.RGBA, visit func(pixel uint32, start, end int)) {
	for start, count := 0, len(img.Pix)/4; start < count; {
		pixel, end := binary.BigEndian.Uint32(img.Pix[4*start:]), start+1
		for end < count && binary.BigEndian.Uint32(img.Pix[4*end:]) == pixel {
			end++
		}
		visit(pixel, start, end)
		start = end
	}
}

func squaredDistance(a, b color.NRGBA) float64 {
	red, green, blue := float64(a.R)-float64(b.R), float64(a.G)-float64(b.G), float64(a.B)-float64(b.B)
	return red*red + green*green + blue*blue
}
