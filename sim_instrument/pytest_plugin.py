"""Fixtures that give a test a simulated analyser."""
