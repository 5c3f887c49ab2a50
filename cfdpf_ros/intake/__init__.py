"""Readings and odometry: checked, and sorted into the scans and displacements of each step."""
