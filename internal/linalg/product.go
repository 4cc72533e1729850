package linalg

// The size of the block of sums that the kernel keeps in registers, and the
// stretch of the inner index over which a strip of b stays in the first cache.
const tileHeight, tileWidth, tileDepth = 4, 12, 256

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
	if !haveVectorKernel || rows < tileHeight || cols < tileWidth {
		for i := range rows {
			AddRows(dst.from(i, 0)[:cols], alpha, a.from(i, 0), a.Across, b.Data, b.Down, inner)
		}
		return
	}
	// The kernel checks no bounds of its own.
	_, _, _ = dst.from(rows-1, cols-1)[0], a.from(rows-1, inner-1)[0], b.from(inner-1, cols-1)[0]
	for k := 0; k < inner; k += tileDepth {
		depth := min(tileDepth, inner-k)
		for j := 0; j < cols; j += tileWidth {
			for i := 0; i < rows; i += tileHeight {
				// A tile that would cross the edge moves back, and only its new part counts.
				top, left := min(i, rows-tileHeight), min(j, cols-tileWidth)
				if top == i && left == j {
					addTileVector(&dst.from(i, j)[0], dst.Down, alpha, &a.from(i, k)[0], a.Down, a.Across, &b.from(k, j)[0], b.Down, depth)
					continue
				}
				var tile [tileHeight * tileWidth]float64
				addTileVector(&tile[0], tileWidth, alpha, &a.from(top, k)[0], a.Down, a.Across, &b.from(k, left)[0], b.Down, depth)
				for r := i - top; r < tileHeight; r++ {
					row := dst.from(top+r, j)
					for c, x := range tile[r*tileWidth+j-left : (r+1)*tileWidth] {
						row[c] += x
					}
				}
			}
		}
	}
}
