"""Backends, their working qubits and rules, and placement and routing on them."""
