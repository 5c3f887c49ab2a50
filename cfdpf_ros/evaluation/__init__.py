"""Trying the filters out: simulation, a simulated network, scores, baselines and the paper."""
