#!/usr/bin/env bash
# The image's last step: fills Go's caches so that cells compile at once and offline.
set -euo pipefail
root=$PWD

# Build as the kernel does, from a workspace, which reads more go.mod files.
workspace=$(mktemp -d)
cd "$workspace"
go mod init cell
go work init . "$root"
go build "$root/pkg/..." flag
go install -ldflags='-s -w' "$root/cmd/photoz"
cd "$root"
rm -r "$workspace"

find "$(go env GOMODCACHE)/cache/download" -name '*.zip' -delete
# Go deletes what has not been used for five days, and an image gets older than that.
find "$(go env GOCACHE)" -type f -exec touch -t 203801010000 {} +
