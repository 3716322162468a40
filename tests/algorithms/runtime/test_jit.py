import os
import subprocess
import sys

from lib.checkout import ROOT

CALLEE = """
from facility_networks.algorithms.runtime.jit import kernel
@kernel
def inner():
    return {}
"""
CALLER = "from callee import inner, kernel\n@kernel\ndef outer():\n    return inner() + 1\n"
MAIN = """
from lib.checkout import import_plugin
import_plugin()
from facility_networks.algorithms.runtime import jit
compiled = []
jit.compile_listeners.append(lambda: compiled.append(1))
import caller
print(caller.outer(), bool(compiled))
"""


def answer(folder, **variables):
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join([str(folder), str(ROOT / "scripts")]),
        "PYTHONDONTWRITEBYTECODE": "1",
        **variables,
    }
    return subprocess.check_output([sys.executable, "-c", MAIN], env=environment, text=True).strip()


def write(folder, value):
    (folder / "callee.py").write_text(CALLEE.format(value))
    if not (folder / "caller.py").exists():
        (folder / "caller.py").write_text(CALLER)


def test_the_cache_is_used_mended_and_never_stale(tmp_path):
    write(tmp_path, 1)
    assert [answer(tmp_path), answer(tmp_path)] == ["2 True", "2 False"]
    for pattern in ("*.nbc", "*.nbi"):
        for path in list(tmp_path.rglob(pattern)):
            path.write_bytes(path.read_bytes()[:40])
        assert [answer(tmp_path), answer(tmp_path)] == ["2 True", "2 False"]
    write(tmp_path, 10)
    assert answer(tmp_path) == "11 True"


def test_nowhere_to_cache_costs_only_time(tmp_path):
    write(tmp_path, 1)
    # A file where the folder should be stops even root.
    (tmp_path / "__pycache__").write_text("")
    nowhere = str(tmp_path / "__pycache__" / "cache")
    assert (
        answer(tmp_path, HOME=nowhere, XDG_CACHE_HOME=nowhere, NUMBA_CACHE_DIR=nowhere) == "2 True"
    )
