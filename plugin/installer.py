"""Installing missing packages into a folder of the plugin's own, leaving QGIS's untouched.

pip is held to the versions that QGIS already has, so it picks releases that work with them. Its
copies of those packages are then thrown away, and only what QGIS lacks is kept.
"""

from __future__ import annotations

import importlib.util
import shutil
import subprocess  # nosec B404
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from ..processing_provider.host.child import NO_WINDOW
from ..processing_provider.host.dependencies import REQUIRED, origin, python_executable
from ..processing_provider.text import tr

# Binary packages that the required ones are built against.
_FOUNDATIONS = ("numpy", "llvmlite")


class InstallError(Exception):
    pass


def install(
    names: list[str], folder: Path, is_cancelled: Callable[[], bool] = lambda: False
) -> None:
    if importlib.util.find_spec("pip") is None:
        raise InstallError(
            tr("the Python in QGIS has no pip; install that first (on Debian, python3-pip).")
        )
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        staging, constraints, log = (
            Path(scratch, name) for name in ("packages", "constraints.txt", "pip.log")
        )
        constraints.write_text("\n".join(_present_versions()))
        command = [python_executable(), "-m", "pip", "install", "--only-binary=:all:", "--no-input"]
        command += ["--target", str(staging), "--constraint", str(constraints), *names]
        with (
            log.open("wb") as output,
            subprocess.Popen(  # nosec B603
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                creationflags=NO_WINDOW,
            ) as pip,
        ):
            while pip.poll() is None:
                if is_cancelled():
                    pip.kill()
                    raise InstallError(tr("cancelled."))
                with suppress(subprocess.TimeoutExpired):
                    pip.wait(0.2)
        if pip.returncode:
            raise InstallError(" ".join(log.read_text(errors="replace").strip().splitlines()[-3:]))
        _keep_what_is_new(staging, folder)


def _present_versions() -> list[str]:
    pins = []
    for name in (*_FOUNDATIONS, *REQUIRED):
        with suppress(metadata.PackageNotFoundError):
            if origin(name):
                pins.append(f"{name}=={metadata.version(name).partition('+')[0]}")
    return pins


def _keep_what_is_new(staging: Path, folder: Path) -> None:
    for distribution in list(metadata.distributions(path=[str(staging)])):
        entries = {file.parts[0] for file in distribution.files or []} - {
            "..",
            "bin",
            "__pycache__",
        }
        modules = [entry.removesuffix(".py") for entry in entries]
        if any(module.isidentifier() and origin(module) for module in modules):
            continue
        for entry in entries:
            shutil.rmtree(folder / entry, ignore_errors=True)
            if (staging / entry).exists():
                (staging / entry).replace(folder / entry)
