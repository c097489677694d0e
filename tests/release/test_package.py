"""An editable install hides a file that a wheel would leave out."""

import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]


@pytest.mark.skipif(not (ROOT / "setup.py").exists(), reason="the source is not here")
def test_every_data_file_goes_into_a_wheel():
    folders = [ROOT / top for top in SETUPTOOLS["package-dir"].values() if top != "native"]
    files = [path for folder in folders for path in folder.rglob("[!.]*") if path.is_file()]
    patterns = ["*.py", "*.pyc", *SETUPTOOLS["package-data"]["*"]]
    assert any(path.name == "page.css" for path in files)
    assert [path for path in files if not any(map(path.match, patterns))] == []
