"""Whole jobs: recipes, guided calibration and the demonstration."""
