"""Ideal elements, transmission lines, flow graphs, matching and resonators."""
