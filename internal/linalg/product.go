package linalg

// The size of the block of sums that the kernel keeps in registers, and the
// stretch of the inner index over which a strip of b stays in the first cache.
// With AVX-512 a tile is twice as wide, and gives the same sums to the last bit.
const tileHeight, tileWidth, tileDepth = 4, 12, 128

// View is a matrix inside a slice: entry [i][j] is Data[i·Down + j·Across].
type View struct {
	Data         []float64
	Down, Across int
}

// Rows views a matrix whose rows start stride apart.
func Rows(data []float64, stride int) View { return View{data, stride, 1} }

// T returns the transpose.
func (v View) T() View { return View{v.Data, v.Across, v.Down} }

func (v View) from(i, j int) []float64 { return v.Data[i*v.Down+j*v.Across:] }

// AddProduct adds alpha·a·b to dst, where a is rows×inner and b is inner×cols.
// Only a may be transposed. See BenchmarkProduct for its gain over gonum.
func AddProduct(dst View, alpha float64, a, b View, rows, inner, cols int) {
	if rows == 0 || inner == 0 || cols == 0 {
		return
	}
	if cols < tileWidth && a.Down == 1 && rows > tileWidth {
		addNarrowProduct(dst, alpha, a, b, rows, inner, cols)
		return
	}
	if !haveVectorKernel || rows < tileHeight || cols < tileWidth {
		for i := range rows {
			AddRows(dst.from(i, 0)[:cols], alpha, a.from(i, 0), a.Across, b.Data, b.Down, inner)
		}
		return
	}
	// The kernel checks no bounds of its own.
	_, _, _ = dst.from(rows-1, cols-1)[0], a.from(rows-1, inner-1)[0], b.from(inner-1, cols-1)[0]
	var spare [2 * tileHeight * tileWidth]float64
	for k := 0; k < inner; k += tileDepth {
		depth := min(tileDepth, inner-k)
		for j := 0; j < cols; {
			width := tileWidth
			if haveWideKernel && cols-j > width && cols >= 2*width {
				width *= 2
			}
			left := min(j, cols-width)
			strip := &b.from(k, left)[0]
			for i := 0; i < rows; i += tileHeight {
				// A tile that would cross the edge moves back, and only its new part counts.
				top := min(i, rows-tileHeight)
				sums, stride := &dst.Data[i*dst.Down+j], dst.Down
				if top < i || left < j {
					sums, stride = &spare[0], width
					for r := i - top; r < tileHeight; r++ {
						copy(spare[r*width+j-left:(r+1)*width], dst.from(top+r, j))
					}
				}
				if factors := &a.Data[top*a.Down+k*a.Across]; width == tileWidth {
					addTileVector(sums, stride, alpha, factors, a.Down, a.Across, strip, b.Down, depth)
				} else {
					addWideTileVector(sums, stride, alpha, factors, a.Down, a.Across, strip, b.Down, depth)
				}
				for r := i - top; r < tileHeight && (top < i || left < j); r++ {
					copy(dst.from(top+r, j), spare[r*width+j-left:(r+1)*width])
				}
			}
			j += width
		}
	}
}

// addNarrowProduct works down the columns, where a transposed a has its long vectors.
func addNarrowProduct(dst View, alpha float64, a, b View, rows, inner, cols int) {
	var buffer [256]float64
	for top := 0; top < rows; top += len(buffer) {
		column := buffer[:min(len(buffer), rows-top)]
		for j := range cols {
			clear(column)
			AddRows(column, alpha, b.from(0, j), b.Down, a.from(top, 0), a.Across, inner)
			for i, sum := range column {
				dst.Data[(top+i)*dst.Down+j] += sum
			}
		}
	}
}
