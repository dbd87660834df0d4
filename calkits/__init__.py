"""Calibration kit definitions, as TOML data."""
