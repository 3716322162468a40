"""Importing this checkout as `facility_networks`, whatever its folder is called."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent.parent
NAME = "facility_networks"


def import_plugin() -> None:
    spec = importlib.util.spec_from_file_location(NAME, ROOT / "__init__.py")
    if spec and spec.loader and NAME not in sys.modules:
        sys.modules[NAME] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[NAME])
