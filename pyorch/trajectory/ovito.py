from pyorch.trajectory.exporting import export

__all__ = ["export"]
