"""What needs a whole recording, or none: calibration and the bound."""
