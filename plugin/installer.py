"""Installing packages into folders of the plugin's own, leaving QGIS's untouched. It needs no QGIS.

pip is held to the versions that QGIS already has, so it picks releases that work with them. Its
copies of those packages are then thrown away, and only what QGIS lacks or has too old is kept.
"""

from __future__ import annotations

import importlib.util
import shutil
import subprocess  # nosec B404
import uuid
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from ..algorithms.words import tr
from ..processing_provider.host.child import NO_WINDOW
from ..processing_provider.host.packages import REQUIRED, origin, python_executable, version


class InstallError(Exception):
    pass


def install(
    names: list[str],
    folder: Path,
    newer_folder: Path,
    is_cancelled: Callable[[], bool] = lambda: False,
) -> None:
    """What QGIS lacks goes into `folder`, and what it has too old into `newer_folder`."""
    if importlib.util.find_spec("pip") is None:
        raise InstallError(
            tr("the Python in QGIS has no pip; install that first (on Debian, python3-pip).")
        )
    # Each numba works with one llvmlite, so the two are replaced together.
    wanted = {*names, *(["llvmlite"] if "numba" in names else [])}
    pins = [
        f"{name}=={found.partition('+')[0]}"
        for name in sorted({"numpy", "llvmlite", *REQUIRED} - wanted)
        if (found := version(name))
    ]
    # Not tempfile: on Windows it never gives up on a folder that denies writing.
    scratch = folder.with_name(f"pip-{uuid.uuid4().hex[:8]}")
    try:
        scratch.mkdir(parents=True)
        staging = _download(names, pins, scratch, is_cancelled)
        replaced = {name for name in wanted if origin(name)}
        if "llvmlite" in replaced and version("llvmlite") == version("llvmlite", staging):
            replaced.remove("llvmlite")
        # A numba that needs another llvmlite than QGIS's cannot be loaded in QGIS either.
        if "llvmlite" in replaced:
            replaced.add("numba")
        _keep(staging, folder, newer_folder, replaced)
    except OSError as error:
        raise InstallError(str(error)) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _download(
    names: list[str], pins: list[str], scratch: Path, is_cancelled: Callable[[], bool]
) -> Path:
    staging, constraints, log = (scratch / name for name in ("new", "constraints.txt", "pip.log"))
    constraints.write_text("\n".join(pins))
    command = [python_executable(), "-m", "pip", "install", "--only-binary=:all:", "--no-input"]
    command += ["--target", str(staging), "--constraint", str(constraints)]
    with (
        log.open("wb") as output,
        subprocess.Popen(  # nosec B603
            [*command, *(f"{name}>={REQUIRED[name]}" for name in names)],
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
    return staging


def _keep(staging: Path, folder: Path, newer_folder: Path, replaced: set[str]) -> None:
    for distribution in list(metadata.distributions(path=[str(staging)])):
        entries = {file.parts[0] for file in distribution.files or []}
        entries -= {"..", "bin", "__pycache__"}
        modules = {entry.removesuffix(".py") for entry in entries}
        is_replacement = bool(modules & replaced)
        if not is_replacement and any(name.isidentifier() and origin(name) for name in modules):
            continue
        target = newer_folder if is_replacement else folder
        target.mkdir(exist_ok=True)
        for entry in entries:
            shutil.rmtree(target / entry, ignore_errors=True)
            if (staging / entry).exists():
                (staging / entry).replace(target / entry)
    importlib.invalidate_caches()
