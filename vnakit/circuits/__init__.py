"""Ideal elements, transmission lines, flow graphs, matching and resonators."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
