# The tests on real Windows and macOS. `.ci/run` covers Linux, and Windows under Wine.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tests:
    name: ${{ matrix.system }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
        python: ["3.11", "3.14"]
        include:
          - system: macos-15-intel
            python: "3.13" # the last that Numba has a wheel for on Intel Macs
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install
        run: python -m pip install -e ".[dev]"
      - name: Download TSPLIB, for the tests against published optima
        run: cpsat-atsp instances fetch tsplib sop
      - name: Run the tests
        run: python -m pytest -n 2 --dist worksteal
      - name: Run whole jobs
        run: python -m pytest tests/long/whole_jobs.py
