// Package testkit finds the files that tests of several packages need.
package testkit

import (
	"os"
	"path/filepath"
	"testing"
)

// Root returns the top folder of the checkout.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		if filepath.Dir(dir) == dir {
			tb.Fatal("the test does not run inside the checkout")
		}
		dir = filepath.Dir(dir)
	}
}

// Shared returns the path of a file of outside reference data, which is kept
// beside the checkout, and skips the test where that folder is absent.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	dir := filepath.Join(Root(tb), "..", "shared", "data")
	if _, err := os.Stat(dir); err != nil {
		tb.Skipf("needs %s from the outside reference data, and ../shared/data is absent", name)
	}
	return filepath.Join(dir, filepath.FromSlash(name))
}
