"""A scratch QGIS profile with the plugin enabled, and qgis_process runs in it."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from .checkout import NAME, ROOT

# A desktop must fetch no news, plugins or fonts: after any such request, QGIS 3.40 can crash as it
# exits. Some keys differ between versions.
_OFFLINE = r"""[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true
[app]
plugin_installer\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
[fonts]
downloadMissingFonts=false
"""


def qgis_process() -> str:
    """The one that goes with this Python, where a machine has several."""
    path = f"{sys.base_prefix}/bin{os.pathsep}{os.environ['PATH']}"
    program = shutil.which("qgis_process", path=path) or "qgis_process"
    # Debian 12's wrapper passes a flag that the program beside it rejects.
    return shutil.which(f"{program}.bin") or program


class Profile:
    """`plugin` is linked into the profile; with None, the caller puts one in `plugins`."""

    def __init__(self, folder: Path, plugin: Path | None = ROOT) -> None:
        self.folder = folder
        self.home = folder / "profiles" / "default"
        self.plugins = self.home / "python" / "plugins"
        self.plugins.mkdir(parents=True)
        if plugin:
            (self.plugins / NAME).symlink_to(plugin)
        (self.home / "QGIS").mkdir()
        (self.home / "QGIS" / "QGIS3.ini").write_text(
            f"[PythonPlugins]\n{NAME}=true\nprocessing=true\n"
            # A desktop that is being tested or timed should not share its cores with a compiler.
            f"[{NAME}]\ncompile_in_background=false\n{_OFFLINE}"
        )
        (folder / "runtime").mkdir(mode=0o700)
        self.environment = {
            **os.environ,
            # QGIS takes its Python's prefix from the first python3 on PATH.
            "PATH": f"{sys.base_prefix}/bin{os.pathsep}{os.environ['PATH']}",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder),
            "QT_QPA_PLATFORM": "offscreen",
            "XDG_RUNTIME_DIR": str(folder / "runtime"),
        }

    def look_first_in(self, folder: Path) -> None:
        """Put a folder on QGIS's Python path, ahead of whatever its installation has put there."""
        folders = [str(folder), self.environment.get("PYTHONPATH")]
        self.environment["PYTHONPATH"] = os.pathsep.join(filter(None, folders))

    def command(self, algorithm: str, **parameters: Any) -> list[str]:
        is_whole = ":" in algorithm or algorithm.endswith(".model3")
        name = algorithm if is_whole else f"facilitynetworks:{algorithm}"
        pairs = [
            f"{key}={item}"
            for key, value in parameters.items()
            for item in (value if isinstance(value, list) else [value])
        ]
        return [qgis_process(), "--json", "run", name, "--", *pairs]

    def attempt(self, algorithm: str, **parameters: Any) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            self.command(algorithm, **parameters),
            env=self.environment,
            capture_output=True,
            text=True,
        )

    def run(self, algorithm: str, **parameters: Any) -> dict[str, Any]:
        """The results, with the log's lines under "log"."""
        done = self.attempt(algorithm, **parameters)
        if done.returncode:
            raise RuntimeError(f"{algorithm} failed with status {done.returncode}:\n{done.stderr}")
        answer = json.loads(done.stdout)
        log = answer.get("log", {})
        return {**answer["results"], "log": log.get("warning", []) + log.get("info", [])}
