"""Particle clouds and Gaussians: resampling, tempering and proposals.

What runs at every step multiplies with `dot`, since on arrays this small `@` costs twice as much.
"""
