# "make" lists the targets.

NOTEBOOKS ?= $(sort $(wildcard notebooks/*/*.ipynb))
LAB_FLAGS ?=
# The address of the repository, such as https://github.com/OWNER/NAME, gives each notebook of the site a button for Binder.
export REPOSITORY ?=

GOLANGCI_VERSION := v2.15.0
GOLANGCI := .tools/golangci-lint-$(GOLANGCI_VERSION)/golangci-lint
APIDIFF_VERSION := v0.0.0-20261211212107-2c960c75c82f
APIDIFF := .tools/apidiff-$(APIDIFF_VERSION)/apidiff
PYTHON_TOOLS := .tools/ci-venv/bin
LOWEST := .tools/lowest-venv
COSMOSIS_MODULE := internal/format/cosmosis/modes.py
PYTHON_CODE := scripts python web $(COSMOSIS_MODULE)

# The race detector is slow, so it takes only the packages that start goroutines or use our worker pool.
PARALLEL = $(shell grep -rlE --include='*.go' --exclude='*_test.go' \
	'internal/parallel"|^[[:space:]]*go [[:alpha:]]|\.Go\b' cmd internal pkg | sed 's|/[^/]*$$||; s|^|./|' | sort -u)

.PHONY: help lab notebooks test go python lowest race portable api lint site site-test image

help:
	@sed -n 's/^\([a-z]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "make %-10s %s\n", $$1, $$2}'

lab: ## open JupyterLab, first installing what is missing in .tools/
	@scripts/jupyter.sh lab $(LAB_FLAGS)

notebooks: ## run the notebooks and save their outputs (one: NOTEBOOKS=path)
	@scripts/jupyter.sh run $(NOTEBOOKS)

test: go python ## run all the tests

go: $(PYTHON_TOOLS)/installed ## run the Go tests, with NumPy, SciPy and sacc for those that compare with them
	PATH="$(CURDIR)/$(PYTHON_TOOLS):$$PATH" PHOTOZ_NEED_PYTHON=1 go test ./...

python: $(PYTHON_TOOLS)/installed ## build and install the Python package, and run its tests
	$(PYTHON_TOOLS)/pip install --quiet --disable-pip-version-check --force-reinstall --no-deps .
	$(PYTHON_TOOLS)/pytest --quiet

lowest: ## measure and calibrate on the lowest versions that pyproject.toml allows
	python3 -m venv $(LOWEST)
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check . pytest pandas healpy \
	  $$(sed -n '/^dependencies/,/^]/s/^  "\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml)
	$(LOWEST)/bin/pytest --quiet python/tests/test_measure_inputs.py -k 'every_format or mask_in_any_form or command_writes'

race: ## run the race detector on the parallel code
	go test -timeout 30m -race -short $(PARALLEL)

portable: ## test the solvers without assembly, and build for other processors and systems
	go test -timeout 30m -tags purego ./internal/linalg ./internal/square/iterate ./internal/square/fit ./internal/nz/... ./pkg/photoz ./pkg/photoz/nz
	for target in linux/arm64 darwin/arm64 darwin/amd64 windows/amd64; do \
	  GOOS=$${target%/*} GOARCH=$${target#*/} go build ./... || exit; \
	done

api: $(APIDIFF) ## check that programs written for the release still compile
	.ci/api $(APIDIFF)

lint: $(GOLANGCI) $(PYTHON_TOOLS)/installed web/node_modules ## check the Go, Python, JavaScript and shell code
	go vet ./...
	GOOS=js GOARCH=wasm go vet ./web/explore
	$(GOLANGCI) run
	$(PYTHON_TOOLS)/ruff check $(PYTHON_CODE)
	$(PYTHON_TOOLS)/ruff format --check $(PYTHON_CODE)
	MYPYPATH=python $(PYTHON_TOOLS)/mypy --strict --ignore-missing-imports scripts python/photoz python/build_hook.py web/*.py $(COSMOSIS_MODULE)
	$(PYTHON_TOOLS)/shellcheck .ci/run .ci/api binder/gopls scripts/*.sh
	cd web && npx biome check --error-on-warnings && npx tsc

site: $(PYTHON_TOOLS)/installed web/node_modules ## build the manual, the notebooks and the references into site/
	$(PYTHON_TOOLS)/pip install --quiet --disable-pip-version-check --force-reinstall --no-deps .
	$(PYTHON_TOOLS)/python web/build.py --repository "$$REPOSITORY"

site-test: site ## check the site's links, and try it in Chromium
	$(PYTHON_TOOLS)/pytest --quiet web/tests

image: ## build the Binder image with Docker
	docker build --tag photoz .

$(GOLANGCI):
	GOBIN="$(CURDIR)/$(@D)" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)

$(APIDIFF):
	GOBIN="$(CURDIR)/$(@D)" go install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

web/node_modules: web/package.json
	cd web && npm install --no-package-lock --no-audit --no-fund
	touch $@

$(PYTHON_TOOLS)/installed: .ci/requirements.txt
	python3 -m venv $(dir $(@D))
	$(@D)/pip install --quiet --disable-pip-version-check -r $<
	touch $@
