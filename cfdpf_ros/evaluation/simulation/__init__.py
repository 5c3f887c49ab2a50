"""The simulated world that makes readings."""
