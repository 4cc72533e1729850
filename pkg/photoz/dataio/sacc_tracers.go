package dataio

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/suggest"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// saccFile answers questions about a file's tracers.
type saccFile struct {
	*sacc.File
	byName map[string]twopoint.Tracer
}

func newSACCFile(file *sacc.File) saccFile {
	f := saccFile{file, map[string]twopoint.Tracer{}}
	for _, t := range file.Tracers {
		f.byName[t.Name] = t
	}
	return f
}

// tracer returns the n(z) of a tracer, which may be empty.
func (f *saccFile) tracer(name string) *nztable.Table {
	return &nztable.Table{Name: name, Z: f.byName[name].Z, NZ: f.byName[name].NZ}
}

// isDensity tells galaxies from a map of the CMB, say, in a generic data type.
func (f *saccFile) isDensity(name string) bool {
	stated := cmp.Or(f.byName[name].Quantity, "generic")
	return stated == sacc.Density || stated == "generic" && f.byName[name].Z != nil
}

// chooseLenses returns the tracers that become the bins, and the others.
func (f *saccFile) chooseLenses(clustering []*saccPoint, asked []string) (lenses, others []string, err error) {
	isLens := map[string]bool{}
	for _, p := range clustering {
		for _, name := range p.Tracers {
			isLens[name] = f.isDensity(name)
		}
	}
	all := slices.SortedFunc(maps.Keys(isLens), compareNames)
	if len(asked) > 0 {
		return asked, nil, checkAsked("--lenses", asked, all)
	}
	for _, name := range all {
		if isLens[name] {
			lenses = append(lenses, name)
		} else {
			others = append(others, name)
		}
	}
	if len(lenses) == 0 {
		return nil, nil, fmt.Errorf("none of the tracers %s is marked as galaxy density or has an n(z); name the bins with --lenses", words.List(all))
	}
	f.sortBins(lenses)
	return lenses, others, nil
}

func checkAsked(flag string, asked, known []string) error {
	for k, name := range asked {
		if slices.Contains(asked[:k], name) {
			return fmt.Errorf("%s names %q twice", flag, name)
		}
		if slices.Contains(known, name) {
			continue
		}
		hint := ""
		if meant := suggest.Closest(name, known); meant != "" {
			hint = fmt.Sprintf(" (did you mean %q?)", meant)
		}
		return fmt.Errorf("%s names %q%s, but the file's tracers of that kind are: %s", flag, name, hint, words.List(known))
	}
	return nil
}

// numberInName matches 10, 0.75 and 0p75.
var numberInName = regexp.MustCompile(`[0-9]+([.p][0-9]+)?`)

// compareNames compares the numbers in names by value, so lens_10 follows
// lens_2, and z0.9 follows z0.75.
func compareNames(a, b string) int {
	pad := func(number string) string {
		whole, decimals, _ := strings.Cut(strings.Replace(number, "p", ".", 1), ".")
		return strings.ReplaceAll(fmt.Sprintf("%20s%-20s", whole, decimals), " ", "0")
	}
	return cmp.Or(cmp.Compare(numberInName.ReplaceAllStringFunc(a, pad), numberInName.ReplaceAllStringFunc(b, pad)), cmp.Compare(a, b))
}

// sortBins orders tracers by their numbers or, where they differ in more than
// numbers, as "low" and "high" do, by their mean redshifts.
func (f *saccFile) sortBins(names []string) {
	slices.SortFunc(names, compareNames)
	numbered, means := true, map[string]float64{}
	for _, name := range names {
		if f.tracer(name).Check() != nil {
			return
		}
		means[name] = f.tracer(name).Mean()
		numbered = numbered && numberInName.ReplaceAllString(name, "0") == numberInName.ReplaceAllString(names[0], "0")
	}
	if !numbered {
		slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(means[a], means[b]) })
	}
}

// matchSources returns the source tracer that holds the galaxies of each lens
// bin, or the reason why the two are not known to be one sample.
func (f *saccFile) matchSources(lenses, available []string, opts *ReadOptions) ([]string, error) {
	sources := opts.Sources
	if len(sources) == 0 {
		sources = f.twins(lenses, available)
	}
	if len(sources) == 0 {
		sources = available
		f.sortBins(sources)
	}
	if len(sources) != len(lenses) {
		return nil, fmt.Errorf("the file has %d source bins for %d lens bins, so they are different samples, and one P cannot serve both "+
			"(to pair some of them, use --lenses and --sources)", len(sources), len(lenses))
	}
	if opts.SameSample {
		return sources, nil
	}
	for k, lens := range lenses {
		if err := f.checkSameSample(sources[k], lens); err != nil {
			return nil, fmt.Errorf("%w (if they are the same galaxies, pass --same-sample)", err)
		}
	}
	return sources, nil
}

// twins finds for each lens the one source with its name or else its n(z), or returns nil.
func (f *saccFile) twins(lenses, available []string) (sources []string) {
	if len(available) > maxBins {
		return nil
	}
	for _, lens := range lenses {
		matches := []string{lens}
		if !slices.Contains(available, lens) {
			matches = slices.DeleteFunc(slices.Clone(available), func(source string) bool { return f.checkSameSample(source, lens) != nil })
		}
		if len(matches) != 1 || slices.Contains(sources, matches[0]) {
			return nil
		}
		sources = append(sources, matches[0])
	}
	return sources
}

func (f *saccFile) checkSameSample(sourceName, lensName string) error {
	if sourceName == lensName {
		return nil
	}
	source, lens := f.tracer(sourceName), f.tracer(lensName)
	if err := cmp.Or(source.Check(), lens.Check()); err != nil {
		return fmt.Errorf("nothing shows that sources and lenses are one sample, as %w", err)
	}
	if source.Same(lens) {
		return nil
	}
	return fmt.Errorf("sources and lenses are different samples, so one P cannot serve both: "+
		"%q and %q differ in n(z), with means of %.3f and %.3f", sourceName, lensName, source.Mean(), lens.Mean())
}
