# Calls the same commands as a local run. It has not been run on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run

  timings:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    continue-on-error: true  # shared runners are too noisy to gate on time
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make compare BASE=${{ github.event.pull_request.base.sha }}
      - run: make publish
        if: always()
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: benchmark-pages
          path: .asv/html
          include-hidden-files: true
