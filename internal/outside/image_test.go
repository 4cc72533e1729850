package outside

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/testkit"
)

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestBinderHasTheRootDockerfile(t *testing.T) {
	root := testkit.Root(t)
	if readFile(t, root, "Dockerfile") != readFile(t, root, "binder", "Dockerfile") {
		t.Error("the two differ; run: cp Dockerfile binder/")
	}
}

func TestImageAndLabPinTheSameTools(t *testing.T) {
	pins := func(name string) []string {
		found := regexp.MustCompile(`[\w./]+@v[\d.]+`).FindAllString(readFile(t, testkit.Root(t), name), -1)
		slices.Sort(found)
		return found
	}
	image, lab := pins("Dockerfile"), pins("scripts/jupyter.sh")
	if len(image) == 0 || !slices.Equal(image, lab) {
		t.Errorf("the image installs %v, and make lab %v", image, lab)
	}
}
