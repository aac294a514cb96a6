"""The kinds of particle. Each class owns an outline and a repulsion, and no other file knows it."""

from typing import Any

from pyorch.errors import PyorchError
from pyorch.model.bodies.base import Body
from pyorch.model.bodies.rod import Rod
from pyorch.model.bodies.spheroid import Spheroid

BODIES: dict[str, type[Body]] = {body.name: body for body in (Spheroid, Rod)}
PAPER_BODY = Spheroid.name


def body_named(name: str, **options: Any) -> Body:
    """The body of this name. `options` are those of its potential."""
    if name not in BODIES:
        raise PyorchError(f"There is no body {name!r}. Choose from {', '.join(BODIES)}.")
    known = BODIES[name].options() if options else []
    if unknown := [option for option in options if option not in known]:
        raise PyorchError(f"The body {name} has no {unknown[0]}, only {', '.join(known)}.")
    return BODIES[name](**options)
