"""The channel, Aer simulation, Runtime jobs, sweeps and plots."""
