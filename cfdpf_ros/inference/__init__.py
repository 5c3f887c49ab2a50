"""Particle clouds: resampling, tempering and proposals."""
