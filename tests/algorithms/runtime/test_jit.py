import collections
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import numba
from lib.checkout import ROOT

from facility_networks.algorithms.runtime import argument_types
from facility_networks.algorithms.runtime.jit import kernel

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


def test_threads_that_first_call_a_kernel_together_show_numba_each_type_once(monkeypatch):
    """A second showing would abort the process on Debian 13."""
    shown, arrived = [], threading.Barrier(4)
    Novel = collections.namedtuple("Novel", "size")

    @kernel
    def size_of(novel):
        return novel.size

    def slowly(value):
        shown.append(value)
        time.sleep(0.05)
        return numba.typeof(value)

    def call(size):
        arrived.wait()
        return size_of(Novel(size))

    # Or the refusal's own message would ask for the type again.
    monkeypatch.setattr(
        argument_types._note_type, "_explain_matching_error", Mock(side_effect=TypeError)
    )
    monkeypatch.setattr(argument_types._note_type, "_search_new_conversions", lambda *_: False)
    monkeypatch.setattr(argument_types._note_type, "typeof_pyval", slowly)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(call, [1.0, 2.0, 3.0, 4.0])) == [1.0, 2.0, 3.0, 4.0]
    assert len(shown) == 1
