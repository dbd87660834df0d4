"""Transmission lines and waveguides."""
