"""The part of the deck that chooses the step under `dt auto`."""

from pyorch.model.particle import PAPER_SHAPE
from pyorch.model.settings import RunSettings
from pyorch.model.species import Population


def guard_keyword(settings: RunSettings, kind: Population) -> str:
    """What fix brownian/ellipsoid needs to cap and count the moves that are too large."""
    if not settings.is_auto:
        return ""
    length = 0.1 * min(other.sigma0 for other in settings.populations)
    lever = 0.5 * kind.shape.a / PAPER_SHAPE.a
    return f" guard {length:.3g} {length / lever:.3g}"
