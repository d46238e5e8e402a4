"""`twirl` with its element drawn by the sender's computer, as values for parameters."""

import numpy as np
import pytest

import dfscomm
from tests import oracle
from tests.reference import disguised, elements, generators, permutations_of_three
from tests.targets import one_way

pytestmark = pytest.mark.usefixtures("no_advice")

NOISES = {
    **{name: generators(name) for name in ("pauli", "s3", "tetrahedral", "weyl:3", "cyclic:6:4")},
    "permutations": permutations_of_three(),
}


def check_every_draw(compiled, group):
    """The draws send the group's orbit of one state, each member once, and every one decodes."""
    report = compiled.report
    assert compiled.encoder.num_clbits == 0
    assert len(report["coin_values"]) == len(group)
    message = oracle.random_message(report["dimension"], report["message_systems"])
    sent = []
    for values in report["coin_values"]:
        encoder = compiled.encoder.assign_parameters(values)
        ((_, state),) = oracle.sent_states(encoder, report["encoder"], message)
        sent.append(state)
    orbit = [oracle.through_channel(sent[0], element) for element in group]
    matches = np.array([[abs(np.vdot(a, b)) ** 2 for a in orbit] for b in sent])
    assert np.allclose(matches @ matches.T, np.eye(len(group)), rtol=0, atol=oracle.EXACT)
    oracle.check_decoding(
        compiled.decoder, report, oracle.through_channel(sent[-1], group[1]), message
    )


@pytest.mark.parametrize("name", NOISES)
def test_the_draws_are_the_twirl(name):
    matrices, decoder = disguised(NOISES[name], seed=1), "unitary" if name == "s3" else "measured"
    m = 2 if len(matrices[0]) == 2 else 1
    compiled = dfscomm.compile(matrices, m, protocol="twirl", coin="classical", decoder=decoder)
    check_every_draw(compiled, elements(matrices))


@pytest.mark.parametrize(("name", "coupler"), [("pauli", "ecr"), ("cyclic:3:3", "cx")])
def test_the_parameters_survive_routing(name, coupler):
    target = one_way(5, coupler, seed=2)
    compiled = dfscomm.compile(name, 1, protocol="twirl", coin="classical", backend=target)
    check_every_draw(compiled, elements(generators(name)))


def test_one_element_needs_no_draw():
    compiled = dfscomm.compile("cyclic:1", 2, protocol="twirl", coin="classical")
    assert "coin_values" not in compiled.report
    assert compiled.encoder.num_parameters == 0
