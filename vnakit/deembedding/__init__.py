"""Fixture removal."""
