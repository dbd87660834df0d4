"""An archive as one self-contained HTML page."""
