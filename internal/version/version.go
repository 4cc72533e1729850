// Package version names the release of photoz that a program was built with.
package version

import (
	"runtime/debug"
	"strings"
)

// packaged is set by the build of the Python package.
var packaged string

// String is "(devel)" for a build that Go could not stamp.
func String() string {
	if packaged != "" {
		return packaged
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append(info.Deps, &info.Main) {
			if strings.HasSuffix(module.Path, "/photoz") && module.Version != "" {
				return module.Version
			}
		}
	}
	return "(devel)"
}
