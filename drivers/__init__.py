"""Instrument drivers, one family a module, over one shared link."""
