#!/bin/bash
# Usage: tests/windows/run.sh Kosumi-windows.zip [PYTEST ARGUMENTS]
# Tests the zip under Wine: a player's first day, and the quick tests apart from training's.
# It needs wine, micromamba, GNU ld, unzip and pip. What it makes is kept in build/wine.
set -euo pipefail
zip=$(realpath "$1") && shift
repository=$(realpath "$(dirname "$0")/../..")
work=$repository/build/wine

export WINEPREFIX=$work/prefix WINEDEBUG=-all LC_ALL=C.UTF-8
# Wine's own C runtime lacks functions that numpy needs, so Microsoft's goes first.
export WINEDLLOVERRIDES="mscoree=;mshtml=;ucrtbase,msvcp140,vcruntime140,vcruntime140_1=n,b"

make_prefix() {
    local system=$WINEPREFIX/drive_c/windows/system32
    WINEDLLOVERRIDES="mscoree=;mshtml=" wineboot --init
    wine reg add 'HKCU\Software\Wine' /v Version /d win10 /f
    wine reg add 'HKCU\Software\Wine\Direct3D' /v renderer /d no3d /f
    wineserver --wait
    micromamba create --yes --quiet --prefix "$work/ucrt" --platform win-64 -c conda-forge ucrt
    cp "$work/ucrt/ucrtbase.dll" "$system"
    ld -m i386pep --shared --entry 0 "$repository/tests/windows/bcryptprimitives.def" \
        -o "$system/bcryptprimitives.dll"
    touch "$WINEPREFIX/made"
}

# The tests run on a copy of the zip's own Python, with pytest added.
make_python() {
    rm -rf "$work/unzipped" && unzip -q "$zip" -d "$work/unzipped"
    local library version
    library=$work/unzipped/Kosumi/python/site-packages
    version=$(find "$work/unzipped" -name 'python3?*.dll' -printf '%f' -quit | tr -dc 0-9)
    python3 -m pip install --quiet --quiet --target "$library" --platform win_amd64 \
        --python-version "$version" --only-binary :all: pytest hypothesis trustme colorama
    touch "$work/unzipped/made"
}

mkdir -p "$work"
[[ -e $WINEPREFIX/made ]] || make_prefix
[[ $work/unzipped/made -nt $zip ]] || make_python

# Away from the source, the tests can import only the zip's Kosumi.
rm -rf "$work/suite" && mkdir "$work/suite"
cp -r "$repository"/{tests,docs,pyproject.toml} "$work/suite"
rm -r "$work/suite/tests/training"
ln -sfn "$repository/../shared" "$work/shared"

# Wine's services would hold the pipes below open, so they start first.
wineserver --persistent </dev/null >/dev/null 2>&1 || true
trap 'wineserver --kill' EXIT
wineboot </dev/null >/dev/null 2>&1

cd "$work/suite"
export KOSUMI_RELEASE=${KOSUMI_RELEASE:-Z:$zip}
# Python under Wine starts only if all three of its streams are pipes.
true | wine "$work/unzipped/Kosumi/python/python.exe" -m pytest -m "not slow" "${@:-tests}" 2>&1 | cat
