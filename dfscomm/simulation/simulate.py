"""`simulate`: a message through the noisy channel on Aer, protected beside bare."""

from dataclasses import dataclass, replace
from math import pi
from typing import Any

from qiskit import QuantumCircuit
from qiskit_aer.noise import depolarizing_error

from dfscomm.compiler.compiled import CompiledCode
from dfscomm.compiler.pipeline import compile
from dfscomm.errors import InputError, LimitError
from dfscomm.experiment.messages import message_circuit
from dfscomm.experiment.statistics import FidelityReport, summarise, tally
from dfscomm.experiment.trials import Trial, bare_trial, protected_trial
from dfscomm.groups.noise import noise_group
from dfscomm.limits import MAX_SHOTS, MAX_SIMULATED_QUBITS
from dfscomm.options import checked_seed, real_number, whole_number
from dfscomm.reports import Report
from dfscomm.simulation import aer
from dfscomm.simulation.channel import collective_channel, element_weights, stray_channel
from dfscomm.simulation.faults import with_device_errors, with_two_qubit_errors


@dataclass(frozen=True)
class Conditions:
    """What the channel and the gates do; `simulate` describes each field."""

    strength: float = 1.0
    gate_error: float = 0.0
    local_error: float = 0.0
    stray: float = 0.0

    def __post_init__(self) -> None:
        real_number("the strength", self.strength, 0, 1)
        real_number("the gate error", self.gate_error, 0, 1)
        real_number("the local error", self.local_error, 0, 1)
        real_number("the stray angle", self.stray, 0, pi)


def simulate(
    noise: Any,
    m: int | None = None,
    *,
    state: Any = "random",
    shots: int = 1000,
    seed: int = 0,
    probabilities: Any = None,
    strength: float = 1.0,
    gate_error: float = 0.0,
    local_error: float = 0.0,
    stray: float = 0.0,
    **options: Any,
) -> Report:
    """The probability that a message is recovered, with the code and without it.

    Args:
        noise: Anything that `noise_group` takes; or a `CompiledCode`, without `m` or options.
        m: The number of message systems.
        state: "random", "zero", "plus", "ghz", an OpenQASM or QPY file, a circuit, or amplitudes.
        shots: For each of the two arms.
        seed: For the circuits, the random state and the shots.
        probabilities: Over the group's elements, as for `collective_channel`.
        strength: The probability that the collective noise strikes at all.
        gate_error: Depolarising probability after each two-qubit gate of encoder and decoder.
        local_error: Depolarising probability of each qubit in the channel, independently.
        stray: The angle of a further collective rotation, about a random axis.
        **options: Passed to `compile`. With a `backend`, its gate and readout errors act too.

    Raises:
        InputError: Or a subclass of it, with the cause.
    """
    shots, seed = whole_number("shots", shots, 1, MAX_SHOTS), checked_seed(seed)
    conditions = Conditions(strength, gate_error, local_error, stray)
    compiled, message = set_up(noise, m, state, probabilities, seed, options)
    code = compiled.code
    trials = [protected_trial(compiled, message, seed), bare_trial(message, compiled.device, seed)]

    # The noise strikes or it does not, and each case gets its share of the shots.
    shares = {struck: share for struck, share in ((True, strength), (False, 1 - strength)) if share}
    plans = [
        [
            aer.prepared(_noisy(trial, compiled, conditions, probabilities, struck))
            for struck in shares
        ]
        for trial in trials
    ]
    seeds = iter(aer.independent_seeds(seed, 4))
    report = FidelityReport(
        **describe(compiled, seed),
        simulated=True,
        **{k: float(v) for k, v in vars(conditions).items()},
    )
    for arm, plan, accepted in zip(
        ("protected", "bare"), plans, (code.accepted_outcomes, [0]), strict=True
    ):
        tallies = [
            tally(aer.sample(*run, max(1, round(shots * share)), next(seeds)), accepted)
            for run, share in zip(plan, shares.values(), strict=True)
        ]
        report[arm] = {**summarise(tallies, list(shares.values())), "method": plan[0][1]}
    return report


def set_up(
    noise: Any, m: int | None, state: Any, probabilities: Any, seed: int, options: dict[str, Any]
) -> tuple[CompiledCode, QuantumCircuit]:
    """The code and the message of an experiment. The cheap checks come before the compiler."""
    if isinstance(noise, CompiledCode):
        if m is not None or options:
            raise InputError("a compiled code has its m and its options already")
        group, m = noise.code.group, noise.code.m
    else:
        group = noise_group(noise)
    m = whole_number("m, in an experiment,", m, 1, MAX_SIMULATED_QUBITS)
    element_weights(group, probabilities)
    message = message_circuit(state, m, group.dimension, seed)
    compiled = noise if isinstance(noise, CompiledCode) else compile(group, m, seed=seed, **options)
    qubits = compiled.report["encoder"]["qubits"]
    if qubits > MAX_SIMULATED_QUBITS:
        raise LimitError(
            f"{qubits:,} qubits are past an experiment's limit of {MAX_SIMULATED_QUBITS:,}"
        )
    return compiled, message


def describe(compiled: CompiledCode, seed: int) -> dict[str, Any]:
    keys = ("noise", "order", "message_systems", "token_systems", "protocol", "backend")
    return {"format": 1, **{key: compiled.report[key] for key in keys}, "seed": seed}


def _noisy(
    trial: Trial, compiled: CompiledCode, conditions: Conditions, probabilities: Any, struck: bool
) -> QuantumCircuit:
    group = compiled.code.group
    systems = len(trial.sent) // compiled.code.system_qubits
    channel = QuantumCircuit(len(trial.sent))
    if struck:
        channel.compose(collective_channel(group, systems, probabilities), inplace=True)
    if conditions.stray:
        channel.compose(stray_channel(conditions.stray, group.dimension, systems), inplace=True)
    if conditions.local_error:
        error = depolarizing_error(conditions.local_error, 1).to_instruction()
        for qubit in channel.qubits:
            channel.append(error, [qubit], copy=False)
    if conditions.gate_error:
        trial = replace(
            trial,
            encoder=with_two_qubit_errors(trial.encoder, conditions.gate_error),
            decoder=with_two_qubit_errors(trial.decoder, conditions.gate_error),
        )
    circuit = trial.circuit(trial.on_sent(channel))
    return with_device_errors(circuit, compiled.device.target) if compiled.device else circuit
