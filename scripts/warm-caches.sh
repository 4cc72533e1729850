#!/usr/bin/env bash
# The image's last step: fills Go's caches so that cells compile at once and offline.
set -euo pipefail
root=$PWD
modules=$(go env GOMODCACHE)
go telemetry off # Otherwise each gopls starts a second process.

# Work as the kernel does, in a workspace, on a cell that imports all of our
# packages and those of gonum that the notebooks use.
workspace=$(mktemp -d)
cd "$workspace"
go mod init cell
go work init . "$root"
{
  echo 'package main'
  go list -f 'import _ "{{.ImportPath}}"' flag "$root/pkg/..." | grep -v /internal/
  grep -ohP '\\"\Kgonum\.org/[\w/]+(?=\\")' "$root"/notebooks/*/*.ipynb | sort -u | sed 's/.*/import _ "&"/'
  echo 'func main() {}'
} >main.go

go list -deps . "$root/cmd/photoz" >/dev/null
chmod -R u+w "$modules"
find "$modules" \( -name testdata -o -name '*_test.go' -o -name '*.zip' \) -prune -exec rm -r {} +
go clean -cache # It has indexed the files that are now gone.

go build
gopls check main.go
cd "$root"
rm -r "$workspace"

# Both delete what has not been used for five days, and an image gets older than that.
find "$GOCACHE" "$GOPLSCACHE" -type f -exec touch -t 203801010000 {} +
