"""Mortality tables for ages 95 and over, built from death records alone.

A first table takes four calls: `read_deaths`, `assemble_cohorts`, `infer_exposure` and `build_table`. Look at any
result with `summary`, `plot`, `to_frame` and `warnings_of`.
"""

import sys

import lazy_loader

from oldest.moved import OldPaths

# The names are listed in __init__.pyi. Each is loaded on first use, so `import oldest` costs no xarray or scipy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path.append(OldPaths())
