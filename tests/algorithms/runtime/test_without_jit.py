"""With NUMBA_DISABLE_JIT=1 the kernels are plain Python, which a debugger can step through."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from lib.checkout import ROOT

from facility_networks import algorithms
from facility_networks.algorithms import Effort, Search, Study, Travel
from facility_networks.processing_provider.host import toy_country as toy

CHILD = """
import pickle, sys
from lib.checkout import import_plugin
import_plugin()
from facility_networks import algorithms
for name in algorithms.__all__:
    getattr(algorithms, name)
jobs = pickle.load(sys.stdin.buffer)
found = [getattr(algorithms, name)(*given, **named) for name, given, named in jobs]
pickle.dump(found, sys.stdout.buffer)
"""


def test_jobs_give_the_same_answers_in_plain_python():
    towns, sites = Study(toy.towns(20)), toy.towns(6)
    quick = {"search": Search(Effort.QUICK)}
    plan = {**quick, "cells": False}
    over_land = Travel(toy.roads(3), toy.friction(), toy.river())
    jobs = [
        ("optimal_facilities", (towns, 2), plan),
        ("optimal_facilities", (towns, 3), {**plan, "candidates": sites, "travel": over_land}),
        ("optimal_facilities", (towns, 3), {**plan, "candidates": sites, "capacity": 10_500.0}),
        ("budget_facilities", (towns, sites, np.linspace(1, 2, 6)), {**plan, "budget": 4.0}),
        ("optimal_network", (toy.towns(5), 0.5), quick),
        ("prepare_roads", (replace(toy.roads(3), join_crossings=True),), {}),
    ]
    child = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", CHILD],
        input=pickle.dumps(jobs),
        stdout=subprocess.PIPE,
        check=True,
        env={
            **os.environ,
            "NUMBA_DISABLE_JIT": "1",
            "PYTHONPATH": os.pathsep.join([str(ROOT / "scripts"), *sys.path]),
        },
    )
    *plans, network, _ = pickle.loads(child.stdout)
    *compiled_plans, compiled_network, _ = (
        getattr(algorithms, name)(*given, **named) for name, given, named in jobs
    )
    assert [p.value for p in plans] == pytest.approx([p.value for p in compiled_plans], rel=1e-4)
    assert network.cost == pytest.approx(compiled_network.cost)
