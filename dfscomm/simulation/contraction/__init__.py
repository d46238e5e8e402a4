"""Exact probabilities, by contracting a program as a tensor network."""
