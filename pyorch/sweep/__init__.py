"""Many runs from one study file: on this machine or on Slurm, analysed where they ran."""

import lazy_loader

# The names in __init__.pyi load on first use, so that jobs and workers start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
