"""HDF5 storage.

From the bottom up: `journal`, `overlay` and `store` make transactions on an HDF5 file; `codec` and `parts` put values
in it; `shared`, `entry` and `results` give them their meaning; `archive` is the public face.
"""
