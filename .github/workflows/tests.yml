name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install
        run: python -m pip install --editable ".[dev]"
      - name: Convert the samples
        run: ledraw convert sample_raws -o demo --verbose
      - name: Test
        run: python -m pytest -n auto -m "not thorough"
        env:
          # With CI set, a test fails where it lacks the private reference files. Here it skips.
          CI: ""
