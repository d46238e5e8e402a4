"""The experiment as an IBM Runtime job: plans, limits, records and local mode."""
