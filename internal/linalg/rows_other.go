//go:build !amd64 || purego

package linalg

const haveVectorKernel, haveWideKernel = false, false

func addRowsVector(*float64, int, float64, *float64, int, *float64, int, int, int, int) {
	panic("linalg: no vector kernel on this processor")
}

func addTileVector(*float64, int, float64, *float64, int, int, *float64, int, int) {
	panic("linalg: no vector kernel on this processor")
}

func addWideTileVector(*float64, int, float64, *float64, int, int, *float64, int, int) {
	panic("linalg: no vector kernel on this processor")
}
