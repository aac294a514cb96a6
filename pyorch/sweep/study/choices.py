"""The `observables` that a study lists: registered ones, and the user's own."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from pyorch import files
from pyorch.errors import PyorchError
from pyorch.model.validation import Checked
from pyorch.sweep.study.file import as_list
from pyorch.sweep.study.standalone import standalone_source

if TYPE_CHECKING:
    from pyorch.analysis.measurement import Measurement


class Choice(Checked):
    """One entry of the list. The last four fields are for a user's own.

    Attributes:
        name: Such as "clusters", or "mine.py:height".
        every: Its own stride, instead of that of [analysis].
        folder: Where its file is. The sweep also keeps a copy.
        key: Changes with its code, version and options, so a sweep can be read without running it.
        sweep_every: That of its class.
        source: The text of its file, until the copy is made.
    """

    name: str
    options: dict[str, Any] = Field(default_factory=dict)
    every: int | None = Field(default=None, ge=1)
    folder: str | None = None
    key: str = ""
    sweep_every: int = 1
    source: str = Field(default="", exclude=True)

    def keep_copy(self, sweep: Path) -> None:
        if self.source:
            files.write_text(self._copy_folder(sweep) / self.name.rpartition(":")[0], self.source)

    def folder_to_load(self, sweep: Path) -> Path:
        """The original, whose neighbours it may import or read, unless it has changed or gone."""
        try:
            if self.folder and _measurement(self, Path(self.folder)).key == self.key:
                return Path(self.folder)
        except PyorchError:
            pass
        return self._copy_folder(sweep)

    def _copy_folder(self, sweep: Path) -> Path:
        return sweep / "observables" / self.key


def choose_observables(listed: Any, folder: Path) -> tuple[Choice, ...]:
    """Check each entry by loading it. A file's path starts at `folder`."""
    chosen = tuple(_choice(entry, folder) for entry in as_list(listed))
    names = [choice.name for choice in chosen]
    for name in names:
        if names.count(name) > 1:
            raise PyorchError(f"{name} is listed twice. Keep one, or rename one of your own.")
    return chosen


def _choice(entry: Any, folder: Path) -> Choice:
    from pyorch.analysis.registry import split_spec

    options = dict(entry) if isinstance(entry, dict) else {"name": entry}
    what, every = options.pop("name", None), options.pop("every", None)
    if callable(what):
        name, source = standalone_source(what)
        choice = Choice(name=name, options=options, every=every, source=source)
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, name.rpartition(":")[0]).write_text(source, encoding="utf-8")
            return _identified(choice, Path(scratch))
    if not isinstance(what, str):
        raise PyorchError(
            'An observable is a name such as "clusters", your own as "mine.py:height", or either '
            'with options, as { name = "clusters", gap = 0.2 }.'
        )
    if (spec := split_spec(what)) is None:
        choice = Choice(name=what.strip().lower(), options=options, every=every)
        _measurement(choice, folder)
        return choice
    file = (folder / spec[0].expanduser()).absolute()
    own: dict[str, Any] = {"folder": str(file.parent), "source": files.read_user_text(file)}
    choice = Choice(name=f"{file.name}:{spec[1]}", options=options, every=every, **own)
    return _identified(choice, file.parent)


def _identified(choice: Choice, folder: Path) -> Choice:
    measurement = _measurement(choice, folder)
    known = {"key": measurement.key, "sweep_every": measurement.observable.sweep_every}
    return choice.model_copy(update=known)


def _measurement(choice: Choice, folder: Path) -> "Measurement":
    from pyorch.analysis.measurement import Measurement

    return Measurement(choice.name, choice.options, folder=folder)
