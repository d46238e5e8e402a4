"""The experiment on Aer: noise sources, the schedule and the choice of method."""
