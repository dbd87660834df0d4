"""Calibration kits."""
