"""The command sets of the simulated analysers, one family a module."""
