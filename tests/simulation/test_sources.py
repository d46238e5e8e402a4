"""Each noise source against a closed form."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

from dfscomm import InputError, simulate
from dfscomm.cli import main
from dfscomm.simulation.sources import SOURCES, Conditions, SourceOptions


def test_every_source_has_a_flag_and_a_type(capsys):
    assert main(["simulate", "--help"]) == 0
    shown = capsys.readouterr().out
    assert all(source.flag in shown for source in SOURCES)
    assert set(SourceOptions.__annotations__) == {source.keyword for source in SOURCES}


def test_the_list_loads_nothing_heavy():
    script = "import sys, dfscomm.simulation.sources; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_conditions_serve_as_keys_and_travel():
    conditions = Conditions(idle=1e-6).replace(decoupling=True)
    assert pickle.loads(pickle.dumps(conditions)) in {Conditions(True, idle=1e-6)}
    assert conditions != Conditions(idle=1e-6)
    with pytest.raises(InputError, match="Did you mean 'idle'"):
        Conditions(idel=1)


def test_a_shared_offset_spares_dual_rail():
    report = simulate("u1", 1, state="reference", strength=0, idle=20e-6, dephasing=1e4)
    assert report["protected"]["fidelity"] == 1
    expected = (1 + np.exp(-((2 * np.pi * 0.2) ** 2) / 2)) / 2
    assert abs(report["bare"]["fidelity"] - expected) <= 4 * report["bare"]["stderr"] + 1e-9
