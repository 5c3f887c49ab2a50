"""The engine on a recording: a simulated network, its faults, and scoring against the truth."""
