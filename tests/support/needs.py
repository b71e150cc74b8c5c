"""Skipping, and saying why, where the reference data or a program is absent."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
REFERENCE = Path(os.environ.get("ROCKMOTION_REFERENCE", ROOT.parent / "shared"))
DATA = REFERENCE / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the reference data are absent: see docs/development.md")


def program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("ROCKMOTION_NEEDS_TOOLS") else pytest.skip)(f"{name} is not installed")
    return path
