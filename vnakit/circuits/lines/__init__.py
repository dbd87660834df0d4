"""Transmission lines: propagation constant and impedance from a cross-section or a measurement."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
