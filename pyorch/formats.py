"""The version check of everything that pyorch stores, and the place for its migrations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from pyorch.errors import PyorchError

Record = dict[str, Any]


@dataclass(frozen=True)
class StoredFormat:
    """A kind of stored file, and how its older versions become the current one.

    `migrations[n]` turns a record of version n into one of version n + 1. A version that reads
    like the next needs none.
    """

    name: str
    version: int
    migrations: Mapping[int, Callable[[Record], Record]] = field(default_factory=dict)

    def check(self, stored: object, where: object) -> int:
        """Return the version that `where` states, if this pyorch can read it."""
        if isinstance(stored, bool) or not isinstance(stored, Integral) or int(stored) < 1:
            raise PyorchError(
                f"{where} states no valid version of the {self.name} format. It is damaged, or "
                "pyorch did not write it. Restore it from a copy, or make it again."
            )
        if int(stored) > self.version:
            raise PyorchError(
                f"{where} was written by a newer pyorch: it has version {stored} of the "
                f"{self.name} format, and this pyorch reads up to version {self.version}. "
                "Upgrade active-ellipsoids."
            )
        return int(stored)

    def upgrade(self, record: Record, stored: object, where: object) -> Record:
        """`record`, which has version `stored`, as the current version would have written it."""
        for version in range(self.check(stored, where), self.version):
            if version in self.migrations:
                record = self.migrations[version](record)
        return record
