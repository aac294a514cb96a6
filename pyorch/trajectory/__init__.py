"""Frames from run directories, from the files of other programs, and from Python."""

from pyorch.model.box import Box
from pyorch.model.frame import Context, Frame
from pyorch.trajectory.base import Trajectory
from pyorch.trajectory.sources import read

__all__ = ["Box", "Context", "Frame", "Trajectory", "read"]
