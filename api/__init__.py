"""Bayesian inference for Galton-Watson branching processes.

Names load on first use, so that reading a file does not wait for PyMC.
"""

import lazy_loader

__version__ = "0.1.0"

# The public names are listed once, in __init__.pyi, where editors and mypy also find them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
