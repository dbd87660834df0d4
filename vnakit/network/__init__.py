"""Networks: S-parameters, their conversions and their connections."""

import lazy_loader

# The top level offers these modules as vk.properties and so on, and looks them up here as attributes.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["mixed_mode", "properties", "time_domain"])
