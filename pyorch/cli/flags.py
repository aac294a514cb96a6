"""Flags made from the fields of a settings class."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

import typer
from pydantic import BaseModel
from typer.core import TyperCommand

from pyorch.errors import PyorchError
from pyorch.model.declaration import Setting, declared
from pyorch.model.validation import suggestion

Command = TypeVar("Command", bound=Callable[..., Any])


def with_flags(kind: type[BaseModel]) -> Callable[[Command], Command]:
    """Give a command a flag for each field. Its `**values` get what was typed, as text."""

    def add(command: Command) -> Command:
        own = inspect.signature(command).parameters.values()
        parameters = [each for each in own if each.kind is not each.VAR_KEYWORD]
        parameters[:0] = map(_parameter, declared(kind))
        parameters.sort(key=lambda each: each.kind)
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return add


def _parameter(setting: Setting) -> inspect.Parameter:
    flag = setting.flag
    kind: Any = str
    if setting.is_switch:
        kind = bool
    elif flag.repeated:
        kind = list[str]
    elif flag.words > 1:
        kind = tuple[(str,) * flag.words]  # type: ignore[misc]
    option = typer.Option(
        metavar=None if setting.is_switch else flag.metavar,
        help=setting.help + (f"  [default: {setting.default}]" if setting.default else ""),
        show_default=False,
    )
    return inspect.Parameter(
        setting.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were typed. The others keep the defaults of their fields."""
    return {name: value for name, value in values.items() if value not in (None, [], ())}


class SuggestingCommand(TyperCommand):
    """Answers a wrong flag as a wrong setting is answered: --density leads to --phi."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except Exception as error:
            # Releases of typer take NoSuchOption from different places.
            if type(error).__name__ != "NoSuchOption":
                raise
            flag = getattr(error, "option_name", "")
            advice = suggestion(flag.lstrip("-"), [str(each.name) for each in self.params])
            advice = advice.replace("_", "-").replace("mean '", "mean '--")
            raise PyorchError(f"There is no option {flag}. {advice}") from None
