"""Sweeps: their grid, their file, where they run and their plots."""
