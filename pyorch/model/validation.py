"""Settings that check themselves and explain what is wrong."""

import difflib
import inspect
import re
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import core_schema

from pyorch.errors import PyorchError

# What other codes and papers call our settings.
_SYNONYMS = {
    "phi": "density rho packing packing_fraction packing_density area_fraction volume_fraction "
    "concentration n particles n_particles num_particles",
    "pe": "peclet peclet_number",
    "kt": "temperature temp kbt noise",
    "kappa": "aspect aspect_ratio elongation shape",
    "propulsion": "activity active_force fa f_a propel light pattern",
    "speed": "velocity v0 swim_speed",
    "rotational_diffusion": "dr d_r drot",
    "length_spread": "polydispersity",
    "box": "l lx ly lz size box_size box_length edge system_size",
    "dimension": "d dim dims ndim",
    "dt": "timestep time_step step",
    "time": "duration steps nsteps total_time run_time t_max tmax",
    "equilibrate": "equilibration warmup warm_up burn_in transient",
    "sample_every": "interval dump_every output_every save_every sample_interval",
    "friction": "gamma drag",
    "force": "gravity field",
    "torque": "chirality omega",
    "walls": "boundary boundaries confinement",
    "initial": "start init initial_condition initial_state restart configuration",
    "obstacles": "posts pillars",
    "tumble": "tumble_rate tumbling",
    "reverse": "reversal reversal_rate reverse_rate",
    "scheme": "integrator method",
    "repeats": "replicas samples runs seeds",
    "ranks": "np cores processes",
    "out": "output directory",
}


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that leads from a wrong name to the right one."""
    known, wanted = list(known), name.strip().lower().replace("-", "_").replace(" ", "_")
    meanings = {word: key for key in known for word in _SYNONYMS.get(key, "").split()}
    meanings |= {key: key for key in known}
    if near := difflib.get_close_matches(wanted, meanings, n=1, cutoff=0.65):
        return f"Did you mean {meanings[near[0]]!r}?"
    return f"Choose from {', '.join(known)}." if known else "There is none to choose from."


class SettingError(PyorchError):
    """A value that cannot be used. `setting` is its name."""

    def __init__(self, message: str, setting: str = "") -> None:
        super().__init__(message)
        self.setting = setting


def named_values(text: str) -> tuple[str, dict[str, Any]]:
    """The parts of "name:key=value,key=value". Raises ValueError for any other form."""
    name, _, rest = text.partition(":")
    values: dict[str, str] = {}
    # Only a comma before a key separates, so that a value can be a formula.
    for assignment in filter(str.strip, re.split(r",(?=\s*(?:\w+\s*=(?!=)|$))", rest)):
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals or key.lower() in values or ("," in value and "(" not in value):
            raise ValueError(text)
        values[key.lower()] = value
    if "=" in name:
        raise ValueError(text)
    return name.strip(), values


class Text(str):
    """A setting that is stored and compared as text, and that knows what the text means."""

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        return core_schema.is_instance_schema(cls)


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Quiet(ModelMetaclass):
    def __dir__(cls) -> list[str]:
        """Without pydantic's machinery, which would bury the settings in `help`."""
        return [name for name in super().__dir__() if name[0] != "_" and name not in dir(BaseModel)]


class Checked(BaseModel, metaclass=_Quiet):
    """Immutable settings. A bad value raises SettingError."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """Describe the fields in the docstring, and keep their types out of the signature."""
        entries = [
            textwrap.fill(
                f"{name}: {field.description}",
                96,
                initial_indent=" " * 4,
                subsequent_indent=" " * 8,
            )
            for name, field in cls.model_fields.items()
            if field.description
        ]
        if entries and cls.__doc__ and "Attributes:" not in cls.__doc__:
            cls.__doc__ = "\n".join([inspect.cleandoc(cls.__doc__), "", "Attributes:", *entries])
        bare = (
            each.replace(annotation=each.empty)
            for each in inspect.signature(cls).parameters.values()
        )
        cls.__signature__ = inspect.Signature(
            [each for each in bare if each.kind != each.VAR_KEYWORD]
        )

    def __init__(self, /, **values: Any) -> None:
        known = list(type(self).model_fields)
        for name, value in values.items():
            if name not in known:
                raise SettingError(f"There is no setting {name!r}. {suggestion(name, known)}", name)
            is_switch = type(self).model_fields[name].annotation is bool
            if isinstance(value, bool) and not is_switch:  # would pass as 0 or 1
                raise SettingError(f"{name} cannot be true or false. Give it a value.", name)
        try:
            super().__init__(**values)
        except ValidationError as error:
            problem = error.errors()[0]
            name = str(problem["loc"][0])
            if name not in values:
                raise SettingError(f"The setting {name} is missing.", name) from None
            rule = problem["msg"].removeprefix("Input ")
            given = repr(values[name])[:200]
            if problem["type"] in ("missing", "too_long"):
                rule = f"has too {'few' if problem['type'] == 'missing' else 'many'} values"
                raise SettingError(f"{name} {rule}: {given}.", name) from None
            words = [
                each["ctx"]["expected"].replace("'", "")
                for each in error.errors()
                if each["type"] == "literal_error" and each["loc"][0] == name
            ]
            if problem["type"] == "float_parsing" and words:
                rule = f"should be a number or {words[0]}"
            rule = rule if rule.startswith("should") else f"is not valid ({rule.lower()})"
            raise SettingError(f"{name} {rule}, but it is {given}.", name) from None

    def given(self) -> dict[str, Any]:
        """The keywords that make these settings again."""
        return self.model_dump(exclude_unset=True)

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed, checked like a new one."""
        return type(self)(**self.given() | changes)
