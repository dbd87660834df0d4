"""The uncertainty of corrected data."""
