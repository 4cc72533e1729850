package paper

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"testing"
	"testing/fstest"
	"time"

	"github.com/photoz-selfcal/photoz/internal/testkit"
)

func useCacheIn(t *testing.T, dir string) {
	for _, name := range []string{"XDG_CACHE_HOME", "HOME", "LocalAppData"} {
		t.Setenv(name, dir)
	}
}

func TestCacheIsKeyedByTheInputs(t *testing.T) {
	useCacheIn(t, t.TempDir())
	calls := 0
	count := func() (*int, error) { calls++; return new(calls), nil }
	for _, step := range []struct {
		experiment string
		settings   Settings
		want       int
	}{
		{"a", Settings{Cache: true}, 1},
		{"a", Settings{Cache: true, Workers: 3, Progress: func(int, int) {}}, 1},
		{"a", Settings{}, 2},
		{"b", Settings{Cache: true}, 3},
		{"a", Settings{Cache: true, Seed: 1}, 4},
		{"a", Settings{Cache: true, Realisations: 1}, 5},
		{"a", Settings{Cache: true, Restarts: 1}, 6},
		{"a", Settings{Cache: true, MaxIterations: 1}, 7},
		{"a", Settings{Cache: true}, 1},
	} {
		if got, err := cached(step.experiment, step.settings, count); err != nil || *got != step.want {
			t.Errorf("%+v gives the result of call %d; error %v", step, *got, err)
		}
	}
}

func TestCacheTroubleCostsOnlyTime(t *testing.T) {
	useCacheIn(t, t.TempDir())
	s, seven := Settings{Cache: true}, func() (*int, error) { return new(7), nil }
	failure := errors.New("interrupted")
	if _, err := cached("a", s, func() (*int, error) { return nil, failure }); !errors.Is(err, failure) {
		t.Errorf("the error is %v", err)
	}
	path, _ := cachePath("a", s)
	for _, damage := range []string{"", "null", "[1, 2"} {
		testkit.WriteFiles(t, filepath.Dir(path), map[string]string{filepath.Base(path): damage})
		if got, err := cached("a", s, seven); err != nil || *got != 7 {
			t.Errorf("a file that holds %q gives %v, %v", damage, got, err)
		}
	}
	useCacheIn(t, path) // a file, so nothing can be written under it
	if got, err := cached("a", s, seven); err != nil || *got != 7 {
		t.Errorf("a blocked folder gives %v, %v", got, err)
	}
}

func TestCachedExperimentsComeBackWhole(t *testing.T) {
	useCacheIn(t, t.TempDir())
	s := Settings{Realisations: 3, Restarts: 1, MaxIterations: 50, Cache: true}
	first, err := Reproduce(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	s.Progress = func(int, int) { t.Error("the work was done again") }
	second, err := Reproduce(t.Context(), s)
	if err != nil || !reflect.DeepEqual(first.Ensemble, second.Ensemble) || !reflect.DeepEqual(first.Descents, second.Descents) {
		t.Errorf("the results differ; error %v", err)
	}
}

func TestVersionFollowsTheSource(t *testing.T) {
	built := time.Now()
	version := func(path string, edited time.Time) (string, error) {
		module := fstest.MapFS{"go.mod": {}, "internal/a/a.go": {}, "pkg/photoz/b.go": {}}
		module[path] = &fstest.MapFile{Data: []byte("edited"), ModTime: edited}
		return hashSource(module, built)
	}
	unchanged, _ := version("README.md", built)
	for path, matters := range map[string]bool{
		"go.mod": true, "internal/a/a.go": true, "internal/a/kernel.s": true, "pkg/photoz/cosmo/table.txt": true,
		"pkg/photoz/b_test.go": false, "pkg/photoz/testdata/c.txt": false, "pkg/viz/figure.go": false,
	} {
		if got, err := version(path, built); err != nil || (got != unchanged) != matters {
			t.Errorf("an edit of %s should matter: %v; error %v", path, matters, err)
		}
	}
	if _, err := version("pkg/photoz/b.go", built.Add(time.Second)); err == nil {
		t.Error("source that is newer than the program passes for the program's")
	}
}

// Each cell of a notebook is another program, built in a module of its own.
func TestAnotherProgramFindsTheCache(t *testing.T) {
	root, module := testkit.Root(t), t.TempDir()
	testkit.DependOnSources(t)
	workspace := []string{"GOWORK=" + filepath.Join(module, "go.work")}
	testkit.Run(t, module, []string{"GOWORK=off"}, "go", "mod", "init", "cells")
	testkit.Run(t, module, workspace, "go", "work", "init", ".", root)
	cache := []string{"XDG_CACHE_HOME=" + module, "HOME=" + module, "LocalAppData=" + module}
	for cell, want := range []string{"computed", ""} {
		testkit.WriteFiles(t, module, map[string]string{"main.go": `package main
import ("context"; "github.com/photoz-selfcal/photoz/pkg/photoz/paper")
func main() {
	paper.MonteCarlo(context.Background(), paper.Settings{Realisations: 1, MaxIterations: 1, Cache: true,
		Workers: ` + strconv.Itoa(cell) + `, Progress: func(int, int) { print("computed") }})
}`})
		program := filepath.Join(module, "cell.exe")
		testkit.Run(t, module, workspace, "go", "build", "-ldflags=-s -w", "-o", program)
		if got := testkit.Run(t, module, cache, program); got != want {
			t.Errorf("cell %d prints %q, want %q", cell, got, want)
		}
		if err := os.Remove(program); err != nil {
			t.Fatal(err)
		}
	}
}
