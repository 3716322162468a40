"""Runs the warm-up's jobs, and prints the kernels that they missed or gave mixed types."""

import importlib
import json
from types import ModuleType

from lib.checkout import NAME, ROOT, import_plugin
from numba.core import types
from numba.core.dispatcher import Dispatcher


def all_kernels():
    files = [path.relative_to(ROOT).with_suffix("") for path in ROOT.glob("algorithms/**/*.py")]
    names = [".".join([NAME, *file.parts]) for file in files if file.stem != "__init__"]
    values = [value for name in names for value in vars(importlib.import_module(name)).values()]
    return {value for value in values if isinstance(value, Dispatcher) and value._can_compile}


def callees(kernel):
    """They are compiled into it, so when it comes from the cache they show no sign of use."""
    names, scope = kernel.py_func.__code__.co_names, kernel.py_func.__globals__
    named = [scope.get(name) for name in names]
    modules = [value for value in named if isinstance(value, ModuleType)]
    named += [vars(module).get(name) for module in modules for name in names]
    return {value for value in named if isinstance(value, Dispatcher)}


def number_types(kernel):
    """For each of its signatures, what the arrays hold."""

    def held(kind):
        if isinstance(kind, (tuple, types.BaseTuple)):
            return tuple(map(held, kind))
        return kind.dtype if isinstance(kind, types.Array) else None

    return set(map(held, kernel.signatures))


def label(kernel):
    return f"{kernel.py_func.__module__.split('.', 2)[2]}.{kernel.py_func.__name__}"


def main():
    import_plugin()
    from facility_networks.processing_provider.host.job import Failed
    from facility_networks.processing_provider.host.rehearsals import rehearsals

    heard = []
    for job in (job for group in rehearsals() for job in group):
        job.run(heard.append, lambda: False)
    failed = [said.details or said.message for said in heard if isinstance(said, Failed)]
    kernels = all_kernels()
    compiled = {kernel for kernel in kernels if kernel.signatures}
    while more := {callee for kernel in compiled for callee in callees(kernel)} - compiled:
        compiled |= more
    inner = {callee for kernel in kernels for callee in callees(kernel)}
    ambiguous = {label(k): str(k.signatures) for k in kernels - inner if len(number_types(k)) > 1}
    missed = sorted(map(label, kernels - compiled))
    found = {"kernels": len(kernels), "failed": failed, "missed": missed, "ambiguous": ambiguous}
    print(json.dumps(found))


if __name__ == "__main__":
    main()
