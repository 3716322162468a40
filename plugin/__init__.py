"""The life cycle in QGIS: loading, unloading, the menu and installing packages."""

import sys


def _forget_earlier_loads() -> None:
    """Drop the modules that an earlier load of the plugin, or of an older release, left behind.

    QGIS unloads only what it saw an import statement load, and the core's functions are loaded by
    name. Left in place, they would go on checking their inputs against the old classes.
    """
    package = __name__.rpartition(".")[0]
    # Sorted, so that a package goes before its modules are asked about.
    for name in sorted(name for name in list(sys.modules) if name.startswith(f"{package}.")):
        parent, _, leaf = name.rpartition(".")
        held = getattr(sys.modules.get(parent), "__dict__", {}).get(leaf)
        if name != __name__ and held is not sys.modules[name]:
            del sys.modules[name]


_forget_earlier_loads()
