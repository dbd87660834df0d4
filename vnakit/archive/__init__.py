"""HDF5 storage."""
