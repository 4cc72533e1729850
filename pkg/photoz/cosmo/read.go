package cosmo

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/texttable"
)

// maxPoints in one file is far above any Boltzmann code's output.
const maxPoints = 2_000_000

var (
	classRedshift = regexp.MustCompile(`at redshift z *= *([0-9.eE+-]*[0-9])`)
	unitsWithoutH = regexp.MustCompile(`(?i)\b1 */ *Mpc\s*([)\],]|$)|[(\[]Mpc *(\^|\*\*) *3[)\]]`)
)

type point struct{ z, k, p float64 }

// ReadTable reads a matter power spectrum from text files with k in h/Mpc and P
// in (Mpc/h)³, all on the same wavenumbers. A file has the columns k and P at
// one redshift, as CLASS and CAMB write them, or the columns z, k and P.
//
// z gives the redshift of each file. It may be nil where the files say it
// themselves, as CLASS's do and CAMB's do not.
func ReadTable(z []float64, paths ...string) (*Table, error) {
	if len(paths) == 0 || len(z) > 0 && len(z) != len(paths) {
		return nil, invalid.Errorf("there are %d files of matter power and %d redshifts", len(paths), len(z))
	}
	var points []point
	for i, path := range paths {
		var given *float64
		if len(z) > 0 {
			given = &z[i]
		}
		file, err := os.Open(path)
		if err != nil {
			return nil, invalid.Errorf("%w", err)
		}
		more, err := readPoints(file, given)
		file.Close()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		points = append(points, more...)
	}
	return tabulate(points)
}

func readPoints(r io.Reader, given *float64) ([]point, error) {
	table, err := texttable.Open(r, []string{"z", "k", "P"})
	if err != nil {
		return nil, err
	}
	for _, words := range slices.Concat(table.Comments(), table.Names()) {
		if unitsWithoutH.MatchString(words) {
			return nil, invalid.Errorf("the header says %q, but k must be in h/Mpc and P in (Mpc/h)³", words)
		}
	}
	row, targets := point{}, make([]*float64, table.Width())
	switch names := table.Names(); {
	case len(targets) == 2:
		targets[0], targets[1] = &row.k, &row.p
		if row.z, err = fileRedshift(table.Comments(), given); err != nil {
			return nil, err
		}
	case len(targets) != 3:
		return nil, invalid.Errorf("there are %d columns; a power table has k and P, or z, k and P", len(targets))
	case given != nil:
		return nil, invalid.Errorf("there are 3 columns, which are read as z, k and P: give no redshifts, or keep only k and P")
	case len(names) > 0 && strings.HasPrefix(texttable.Key(names[0]), "k"):
		targets[0], targets[1], targets[2] = &row.k, &row.z, &row.p
	default:
		targets[0], targets[1], targets[2] = &row.z, &row.k, &row.p
	}
	var points []point
	for table.Next() {
		for column, target := range targets {
			if *target, err = table.Float(column); err != nil {
				return nil, err
			}
		}
		if !numeric.Positive(row.k, row.p) || !numeric.Finite(row.z) || row.z < 0 {
			return nil, table.Errorf("z = %g, k = %g and P = %g, but k and P must be positive and z at least 0", row.z, row.k, row.p)
		}
		if points = append(points, row); len(points) > maxPoints {
			return nil, invalid.Errorf("there are more than %d rows", maxPoints)
		}
	}
	return points, table.Err()
}

func fileRedshift(comments []string, given *float64) (float64, error) {
	var stated *float64
	if match := classRedshift.FindStringSubmatch(strings.Join(comments, "\n")); match != nil {
		if z, err := strconv.ParseFloat(match[1], 64); err == nil {
			stated = &z
		}
	}
	switch {
	case given == nil && stated == nil:
		return 0, invalid.Errorf("the file does not say its redshift: give one for each file")
	case given == nil:
		return *stated, nil
	case stated != nil && math.Abs(*stated-*given) > 1e-4: // CLASS prints six digits
		return 0, invalid.Errorf("the file is for z = %g, but was given z = %g", *stated, *given)
	}
	return *given, nil
}

// tabulate puts points, in any order, on their grid.
func tabulate(points []point) (*Table, error) {
	slices.SortFunc(points, func(a, b point) int { return cmp.Or(cmp.Compare(a.z, b.z), cmp.Compare(a.k, b.k)) })
	var z, p []float64
	var k [][]float64
	for i, at := range points {
		if i == 0 || at.z != points[i-1].z {
			z, k = append(z, at.z), append(k, nil)
		} else if at.k == points[i-1].k {
			return nil, invalid.Errorf("the power at z = %g, k = %g is given twice; are linear and non-linear files mixed?", at.z, at.k)
		}
		k[len(z)-1], p = append(k[len(z)-1], at.k), append(p, at.p)
	}
	if len(z) == 0 {
		return nil, invalid.Errorf("the power table has no rows")
	}
	same := func(a, b float64) bool { return math.Abs(a/b-1) < 1e-5 }
	for i := range z {
		if !floats.EqualFunc(k[i], k[0], same) {
			return nil, invalid.Errorf("the %d wavenumbers at z = %g are not the %d at z = %g; every redshift needs the same ones", len(k[i]), z[i], len(k[0]), z[0])
		}
	}
	return NewTable(k[0], z, mat.NewDense(len(z), len(k[0]), p))
}
