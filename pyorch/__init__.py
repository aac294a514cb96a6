"""Simulate and analyse active Brownian ellipsoids."""

import lazy_loader

from pyorch import compat as compat  # released import paths

__version__ = "0.2.0"

# The public names are listed in __init__.pyi, where editors see them. They load on first use:
# `import lammps` imports this package to find the plugin, and must stay fast.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
