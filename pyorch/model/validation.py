"""Settings that check themselves and explain what is wrong."""

import difflib
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from pyorch.errors import PyorchError


class SettingError(PyorchError):
    """A value that cannot be used. `setting` is its name."""

    def __init__(self, message: str, setting: str = "") -> None:
        super().__init__(message)
        self.setting = setting


class Checked(BaseModel):
    """Immutable settings. A bad value raises SettingError."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        known = list(type(self).model_fields)
        for name, value in values.items():
            if name not in known:
                nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0)[0]
                raise SettingError(f"There is no setting {name!r}. Did you mean {nearest!r}?", name)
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
            if problem["type"] in ("missing", "too_long"):
                rule = f"has too {'few' if problem['type'] == 'missing' else 'many'} values"
                raise SettingError(f"{name} {rule}: {values[name]!r}.", name) from None
            rule = rule if rule.startswith("should") else f"is not valid ({rule.lower()})"
            raise SettingError(f"{name} {rule}, but it is {values[name]!r}.", name) from None

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed, checked like a new one."""
        return type(self)(**{**self.model_dump(exclude_unset=True), **changes})
