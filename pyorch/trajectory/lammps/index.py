"""From dump files to one list of frames in step order, each made of one part per rank."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pyorch.errors import PyorchError, warn
from pyorch.trajectory.columns.table import Table
from pyorch.trajectory.columns.text import TextTable, looks_whole
from pyorch.trajectory.lammps.binary import binary_table, is_binary, scan_binary
from pyorch.trajectory.lammps.header import Header, Incomplete
from pyorch.trajectory.lammps.text import scan_text
from pyorch.trajectory.ordering import natural_order, without_repeats
from pyorch.trajectory.streams import Stream

Parts = tuple[Header, ...]


@dataclass
class DumpFile:
    path: Path
    headers: list[Header] = field(default_factory=list)
    cut: Incomplete | None = None

    @classmethod
    def scan(cls, path: Path) -> "DumpFile":
        file = cls(path)
        with Stream(path) as stream:
            scan = scan_binary if is_binary(stream.read(8)) else scan_text
            stream.seek(0)
            try:
                for header in scan(stream):
                    file.headers.append(header)
            except Incomplete as cut:
                file.cut = cut
            if file.cut is None and (stream.ends_early or not file.headers):
                reason = " The compressed data end early." if stream.ends_early else " It is empty."
                file.cut = Incomplete(str(path), None, reason)
        return file

    def accept_unterminated(self) -> None:
        """Editors drop the last line break. Where that costs the only frame, judge the last row."""
        header = self.cut.unterminated if self.cut and not self.headers else None
        if header is None:
            return
        with Stream(self.path) as stream:
            stream.seek(header.start)
            if looks_whole(stream.read(header.size)) and not stream.ends_early:
                self.headers, self.cut = [header], None
                warn(f"{self.path} ends without a line break. Its last number is taken as whole.")


def load_table(header: Header, stream: Stream, columns: tuple[str, ...] | None) -> Table:
    names = columns or header.columns
    if not names:
        raise PyorchError(
            f"{header.place}: this old header does not name the columns. Name them with "
            "--columns; for a dump of style atom, that is --columns id,type,xs,ys,zs."
        )
    data = stream.read_again(header.start, header.size)
    if header.line is None:
        return binary_table(header, data, names)
    start = header.path, header.line
    return TextTable(data, header.count, names, start, names != header.columns)


def by_first_step(files: Iterable[DumpFile]) -> list[list[DumpFile]]:
    def first_step(file: DumpFile) -> int:
        return file.headers[0].step

    ordered = sorted((file for file in files if file.headers), key=first_step)
    return [list(group) for _, group in itertools.groupby(ordered, first_step)]


def are_ranks(group: Sequence[DumpFile], columns: tuple[str, ...] | None) -> bool:
    """Whether files that start at the same step hold different particles of one system."""
    seen: set[float] = set()
    for file in group:
        header = file.headers[0]
        with Stream(file.path) as stream:
            table = load_table(header, stream, columns)
        if "id" not in table.names:
            raise PyorchError(
                f"{group[0].path} and {group[1].path} start at the same step and have no ids. If "
                "they are one file per rank, give their name with % in place of the rank; "
                "otherwise give them one at a time."
            )
        ids = table.numbers(["id"])[0].tolist()
        if header.cell != group[0].headers[0].cell or not seen.isdisjoint(ids):
            return False
        seen.update(ids)
    return True


def split_into_runs(
    paths: Sequence[Path], are_per_rank: bool, columns: tuple[str, ...] | None
) -> list[list[DumpFile]]:
    """Dumps that start at the same step with the same particles are different runs."""
    files = [DumpFile.scan(path) for path in paths]
    if len(files) == 1:
        files[0].accept_unterminated()
    if are_per_rank:
        return [files]
    shared = next((group for group in by_first_step(files) if len(group) > 1), None)
    if shared is None or are_ranks(shared, columns):
        return [files]
    for key in (lambda file: file.path.parent, lambda file: file.path):
        runs: dict[Path, list[DumpFile]] = {}
        for file in files:
            runs.setdefault(key(file), []).append(file)
        if all(len(group) == 1 for run in runs.values() for group in by_first_step(run)):
            break
    return list(runs.values())


def order_frames(files: Sequence[DumpFile]) -> list[Parts]:
    """Files that start at the same step are taken as the ranks of one run."""
    groups = by_first_step(files)
    _report_cuts(files, groups)
    frames = [parts for group in groups for parts in _join_ranks(group)]
    if len(groups) > 1:
        frames = _with_all_ranks(frames)
    return without_repeats(frames, [parts[0].step for parts in frames], files[0].path)


def _report_cuts(files: Sequence[DumpFile], groups: list[list[DumpFile]]) -> None:
    newest = max((file.headers[-1].step for file in files if file.headers), default=None)
    for file in files:
        if (cut := file.cut) is None:
            continue
        if not file.headers and (newest is None or not _is_last(file, newest, groups[-1])):
            raise PyorchError(
                f"{cut.place}: the file has no complete frame.{cut.remedy} "
                "Wait for the run to write one, or leave the file out."
            )
        step = "" if cut.step is None else f" (step {cut.step})"
        warn(f"{cut.place}: the last frame{step} is incomplete and is left out.{cut.remedy}")


def _is_last(file: DumpFile, newest: int, last_group: list[DumpFile]) -> bool:
    if file.cut and file.cut.step is not None:
        return file.cut.step >= newest
    # Cut before its step: only the name can tell.
    names = natural_order(file.path)
    return newest in names or all(names > natural_order(other.path) for other in last_group[:1])


def _join_ranks(group: list[DumpFile]) -> list[Parts]:
    frames = list(zip(*(file.headers for file in group), strict=False))
    for first, *others in frames:
        for other in others:
            if (other.step, other.columns) != (first.step, first.columns):
                raise PyorchError(
                    f"{other.place}: step {other.step} or its columns do not match step "
                    f"{first.step} at {first.place}. Give the files of one dump."
                )
    shortest = min(group, key=lambda file: len(file.headers))
    if shortest.cut is None and any(len(file.headers) > len(frames) for file in group):
        warn(f"{shortest.path} ends at step {frames[-1][0].step}. Later steps are left out.")
    return frames


def _with_all_ranks(frames: list[Parts]) -> list[Parts]:
    """Fewer files and fewer particles than in a neighbouring frame mean that a rank is missing."""

    def lacks(parts: Parts, other: Parts) -> bool:
        fewer = sum(part.count for part in parts) < sum(part.count for part in other)
        return fewer and len(parts) < len(other)

    for index, parts in enumerate(frames):
        for other in frames[max(0, index - 1) : index + 2]:
            if lacks(parts, other):
                cause = (
                    f"{parts[0].path}: step {parts[0].step} is in {len(parts)} file(s), but step "
                    f"{other[0].step} is in {len(other)} and has more particles."
                )
                if index < len(frames) - 1:
                    raise PyorchError(f"{cause} Give the files of every rank.")
                warn(f"{cause} This last frame is incomplete and is left out.")
                return frames[:-1]
    return frames
