import os
import subprocess
import sys

from lib.checkout import ROOT

KERNEL = """
from facility_networks.algorithms.runtime.jit import kernel
@kernel
def one():
    return 1
"""
# As a folder under Program Files does, it looks writable and refuses each new file. Taking its
# permissions away would stop neither root nor Wine.
DENYING = """
import os, sys
refused = []
def deny(event, arguments):
    if event == "open" and "__pycache__" in str(arguments[0]) and arguments[2] & os.O_CREAT:
        refused.append(arguments[0])
        if len(refused) > 5:
            sys.exit("it keeps trying")
        raise PermissionError(13, "Permission denied")
sys.addaudithook(deny)
from lib.checkout import import_plugin
import_plugin()
from kernels import one
print(one(), len(refused), one.stats.cache_path)
"""


def test_a_folder_that_denies_writing_is_tried_once_and_another_is_used(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNEL)
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT / "scripts")]),
        "XDG_CACHE_HOME": str(tmp_path / "own"),
        "NUMBA_CACHE_DIR": "",
    }
    said = subprocess.check_output(
        [sys.executable, "-B", "-c", DENYING], env=environment, text=True
    )
    answer, refusals, folder = said.strip().split(maxsplit=2)
    assert (answer, refusals) == ("1", "1")
    assert any(name.endswith(".nbc") for name in os.listdir(folder))
