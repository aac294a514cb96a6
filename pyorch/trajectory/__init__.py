"""Frames from dumps, run directories and MDAnalysis."""

from pyorch.trajectory.frame import Box, Context, Frame, Trajectory
from pyorch.trajectory.sources import read

__all__ = ["Box", "Context", "Frame", "Trajectory", "read"]
