package notebook

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func TestThePagesParametersRepeatItsView(t *testing.T) {
	testkit.DependOnSources(t)
	const name = "research/13-one-survey.ipynb"
	for _, query := range []string{"", "density=7.5&area=3000&bins=3&scatter=0.08&outliers=0.2&shear=0&seed=9"} {
		var view struct {
			Cell, Summary string
			Means         [][]string
		}
		photoz.Must(0, json.Unmarshal(photoz.Must(exec.CommandContext(t.Context(), "go", "run", "../../web/explore", query).Output()), &view))
		nb := read(t, folder(t), name)
		nb.Cells[slices.IndexFunc(nb.Cells, func(c Cell) bool { return c.IsParameters() })].Source = Text(view.Cell)
		want := view.Summary + "\n"
		for _, row := range view.Means {
			want += fmt.Sprintf("bin %s: truly %s, recovered %s\n", row[0], row[2], row[3])
		}
		if got := runner(t, name)(photoz.Must(build(t, nb, nil))); view.Means == nil || !strings.Contains(got, want) {
			t.Errorf("the page has\n%s\nand the notebook\n%s", want, got)
		}
	}
}
