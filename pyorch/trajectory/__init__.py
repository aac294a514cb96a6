"""Frames from dumps, run directories and MDAnalysis."""

from pyorch.model.box import Box
from pyorch.model.frame import Context, Frame
from pyorch.trajectory.base import Trajectory
from pyorch.trajectory.sources import read

__all__ = ["Box", "Context", "Frame", "Trajectory", "read"]
