package notebook

import (
	"bufio"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"
	"time"

	"github.com/photoz-selfcal/photoz/internal/testkit"
)

func findChromium(t *testing.T) string {
	t.Helper()
	for _, name := range []string{os.Getenv("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("needs Chromium, on PATH or named by CHROMIUM")
	return ""
}

// serve does what "make lab" does, on the notebooks under dir and with none of
// the user's settings. It returns the server's address and its token.
func serve(t *testing.T, script, dir string) (address, token string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), script, "lab", "--no-browser", "--allow-root",
		"--ServerApp.root_dir="+dir, "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate")
	state := t.TempDir()
	cmd.Env = append(os.Environ(), "JUPYTER_CONFIG_DIR="+state, "JUPYTER_DATA_DIR="+state)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // so that it ends its kernels
	cmd.WaitDelay = time.Minute
	log, err := cmd.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })

	banner := regexp.MustCompile(`(http://127\.0\.0\.1:\d+)/\S*token=(\w+)`)
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if match := banner.FindStringSubmatch(lines.Text()); match != nil {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return match[1], match[2]
		}
		t.Log(lines.Text())
	}
	t.Fatal("JupyterLab gave no address on loopback with a token")
	return "", ""
}

func TestJupyterLabInABrowser(t *testing.T) {
	script, chromium := launcher(t), findChromium(t)
	// Like GoNB and Chromium, this is not among what "make test" installs.
	if !testkit.HasPython(t, "playwright") {
		t.Skip("needs a python3 on the PATH that has playwright")
	}
	address, token := serve(t, script, filepath.Dir(copyForJupyter(t)))
	testkit.Run(t, testkit.Root(t), nil, "python3", "scripts/drive_lab.py",
		chromium, address+"/?token="+token, t.ArtifactDir())

	response, err := http.Get(address + "/api/contents")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusForbidden {
		t.Errorf("without the token the server answered %s", response.Status)
	}
}
