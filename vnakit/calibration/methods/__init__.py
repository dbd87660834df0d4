"""Calibration methods, one a module."""
