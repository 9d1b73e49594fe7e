name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

env:
  QT_QPA_PLATFORM: offscreen

jobs:
  # Lint, the types for all three systems, every test, and the wheel. It needs root, for apt
  # and for the network namespaces of the two-computer test.
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container:
      image: python:3.11-bookworm
      options: --privileged
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  # Tests that need a POSIX terminal, namespaces or Chromium skip themselves where it is missing.
  desktop:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install as the README says
        run: python -m pip install -e .
      - run: pain-bci demo --headless
      - run: pain-bci bench --simulate
      - run: python -m pip install -e ".[dev]"
      - run: python -m pytest -n 3 --dist worksteal
