package outside

import (
	"encoding/json"
	"image/png"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/testkit"
)

const module = "github.com/photoz-selfcal/photoz"

func wantPNG(t *testing.T, path ...string) {
	t.Helper()
	if _, err := png.Decode(strings.NewReader(readFile(t, path...))); err != nil {
		t.Errorf("%s: %v", filepath.Join(path...), err)
	}
}

func TestInstalledCommandReproducesThePaper(t *testing.T) {
	t.Parallel()
	testkit.DependOnSources(t)
	bin, elsewhere := t.TempDir(), t.TempDir()
	testkit.Run(t, testkit.Root(t), []string{"GOBIN=" + bin}, "go", "install", "./cmd/photoz")
	testkit.Run(t, elsewhere, nil, filepath.Join(bin, "photoz"), "reproduce", "--out", "out", "--realisations", "2", "--restarts", "1")

	for figure := range 6 {
		wantPNG(t, elsewhere, "out", "fig"+strconv.Itoa(figure+1)+".png")
	}
	var summary struct {
		ZPhoto   []float64 `json:"z_photo"`
		MaxError *float64  `json:"noise_free_max_error"`
	}
	if err := json.Unmarshal([]byte(readFile(t, elsewhere, "out", "summary.json")), &summary); err != nil {
		t.Fatal(err)
	}
	// The paper gives 0.472 to three decimals, and claims 1e-4 without noise.
	if len(summary.ZPhoto) != 5 || math.Abs(summary.ZPhoto[0]-0.472) > 1e-3 {
		t.Errorf("z_photo is %v", summary.ZPhoto)
	}
	if summary.MaxError == nil || *summary.MaxError > 1e-4 {
		t.Error("noise_free_max_error is missing or above 1e-4")
	}
}

// publish commits the checkout as it is now, less what git ignores, to a new
// repository with the tag v0.1.0.
func publish(t *testing.T) string {
	t.Helper()
	if _, err := exec.LookPath("git"); err != nil {
		t.Skip("needs git")
	}
	repository := t.TempDir()
	git := func(args ...string) {
		env := []string{"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_DIR=" + repository, "GIT_WORK_TREE=" + testkit.Root(t)}
		testkit.Run(t, testkit.Root(t), env, "git", append([]string{"-c", "user.name=test", "-c", "user.email=test@example.org"}, args...)...)
	}
	git("init", "--quiet")
	git("add", "--all")
	git("commit", "--quiet", "--message", "Publish")
	git("tag", "v0.1.0")
	return repository
}

// The go command downloads our module itself here, so this fails if the library
// needs a file that git ignores or that a module's archive leaves out.
func TestAnotherModuleSolvesAndPlots(t *testing.T) {
	t.Parallel()
	testkit.DependOnSources(t)
	repository, user, cache := publish(t), t.TempDir(), t.TempDir()
	testkit.WriteFiles(t, user, map[string]string{"main.go": readFile(t, "testdata", "user", "main.go")})

	// A private module cache keeps the made-up version out of the real one.
	fetched := testkit.Run(t, user, []string{
		"GOMODCACHE=" + cache, "GOFLAGS=-modcacherw", "GOPRIVATE=" + module, "GOPROXY=off", "GOWORK=off",
		"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://" + filepath.ToSlash(repository) + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
	}, "go", "mod", "download", "-json", module+"@v0.1.0")
	var download struct{ Dir string }
	if err := json.Unmarshal([]byte(fetched), &download); err != nil {
		t.Fatalf("%v\n%s", err, fetched)
	}

	// The dependencies come from the real cache, where they are already compiled.
	alone := []string{"GOWORK=off"}
	testkit.WriteFiles(t, user, map[string]string{"go.sum": readFile(t, download.Dir, "go.sum")})
	testkit.Run(t, user, alone, "go", "mod", "init", "example.org/user")
	testkit.Run(t, user, alone, "go", "mod", "edit", "-require", module+"@v0.1.0", "-replace", module+"="+download.Dir)
	got := testkit.Run(t, user, alone, "go", "run", "-mod=mod", ".")
	if want := "[0.9250 0.0300 0.0002 0.0005 0.0250]\n"; !strings.HasSuffix(got, want) {
		t.Errorf("the first row of P is %q, want %q", got, want)
	}
	wantPNG(t, user, "matrix.png")
}
