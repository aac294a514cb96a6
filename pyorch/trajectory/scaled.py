"""The same frames in another unit of length."""

from collections.abc import Iterator
from dataclasses import replace

from pyorch.model.box import Box
from pyorch.model.frame import Frame, RoundObstacles
from pyorch.model.particle import AssumedShape, Shape
from pyorch.trajectory.base import Derived, Trajectory


class Scaled(Derived):
    """An assumed shape belongs to no unit, and stays as it is."""

    def __init__(self, source: Trajectory, factor: float, unit: str | None) -> None:
        super().__init__(source)
        self._factor, old = factor, source.context
        obstacles = old.obstacles
        if obstacles is not None:
            filled = obstacles.filled
            if filled is not None and len(source):
                filled *= factor ** source[0].dimension
            obstacles = RoundObstacles(obstacles.centres * factor, obstacles.radii * factor, filled)
        self.context = replace(
            old,
            shapes={kind: self._shape(shape) for kind, shape in old.shapes.items()},
            default_shape=self._shape(old.default_shape),
            cavity_radius=old.cavity_radius and old.cavity_radius * factor,
            obstacles=obstacles,
            length_unit=unit,
        )

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        return map(self._frame, self.source.frames(start, stop, stride))

    def _shape(self, shape: Shape) -> Shape:
        is_assumed = isinstance(shape, AssumedShape)
        return shape if is_assumed else Shape(shape.a * self._factor, shape.b * self._factor)

    def _frame(self, frame: Frame) -> Frame:
        factor, box = self._factor, frame.box
        return replace(
            frame,
            positions=frame.positions * factor,
            unwrapped=None if frame.unwrapped is None else frame.unwrapped * factor,
            sizes=None if frame.sizes is None else frame.sizes * factor,
            box=Box(box.origin * factor, box.vectors * factor, box.periodic),
            context=self.context,
        )
