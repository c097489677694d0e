name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: make dist
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist/

  test:
    name: ${{ matrix.target.name }}, ${{ matrix.result }}
    needs: build
    runs-on: ${{ matrix.target.runner }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        # `newest` is the newest Python for which every dependency has a wheel there.
        target:
          - { name: windows, runner: windows-latest, newest: "3.13" }
          - { name: macos-arm64, runner: macos-latest, newest: "3.13" }
          - { name: macos-x86_64, runner: macos-15-intel, newest: "3.13" }
          - { name: linux-x86_64, runner: ubuntu-latest, newest: "3.14" }
          - { name: linux-arm64, runner: ubuntu-24.04-arm, newest: "3.13" }
        result: [folder, wheel on the oldest Python, wheel on the newest Python, sdist]
    env:
      KOSUMI_NETWORKS: networks
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ contains(matrix.result, 'newest') && matrix.target.newest || '3.11' }}
      - uses: actions/download-artifact@v4
        with:
          name: dist
          path: dist

      - name: Find the folder's archive
        if: matrix.result == 'folder'
        run: echo "KOSUMI_RELEASE=$(ls dist/Kosumi-${{ matrix.target.name }}.*)" >> "$GITHUB_ENV"
      - name: Install the wheel
        if: startsWith(matrix.result, 'wheel')
        run: |
          python -m pip install --no-index --no-deps --only-binary :all: --find-links dist kosumi
          python -m pip install --only-binary :all: kosumi
      - name: Build and install the sdist
        if: matrix.result == 'sdist'
        run: python -m pip install dist/kosumi-*.tar.gz
      - name: Find the installed command
        if: matrix.result != 'folder'
        shell: python
        run: |
          import os, shutil
          with open(os.environ["GITHUB_ENV"], "a") as file:
              print(f"KOSUMI_RELEASE={shutil.which('kosumi')}", file=file)

      - name: Fetch KataGo's smallest network
        run: |
          address=$(grep --only-matching --max-count 1 'https://.*g170-b6c96.*gz' engine/catalogue/networks.toml)
          curl --fail --location --create-dirs --output networks/g170-b6c96.bin.gz "$address"
      - run: python -m pip install pytest psutil
      - run: python -m pytest --noconftest tests/installed
