"""An archive as one self-contained HTML page.

`reading` turns an entry into a record; `traces`, `spread`, `yields`, `drift` and `calibrations` make the `charts` and
figures of one section each; `contents` gathers them; `document` fills the templates.
"""
