"""A simulated vector network analyser: a TCP server that speaks the protocols of real ones."""

import lazy_loader

# The public names stand in __init__.pyi. Every pytest run imports this package, so nothing loads before it is used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
