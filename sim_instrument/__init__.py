"""A simulated vector network analyser."""
