name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 75
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0 # the API is compared with the release's
      - uses: actions/setup-go@v7
        with:
          go-version: "1.26.x"
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: .ci/run

  image:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - name: Build the image that Binder builds
        run: docker build --file binder/Dockerfile --tag photoz .
      - name: Run every notebook offline, in half of Binder's limit
        shell: bash
        run: |
          docker run --rm --network none --memory 1g --env GOPROXY=off photoz \
            sh -c 'python scripts/measure_notebooks.py notebooks/*/*.ipynb' |
            tee -a "$GITHUB_STEP_SUMMARY"
      - name: State the image's size
        run: docker images photoz --format 'The image takes {{.Size}}.' >>"$GITHUB_STEP_SUMMARY"
