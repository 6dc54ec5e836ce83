"""The one writer of results folders. It removes or replaces only what its manifest lists.

The manifest is a line that gives its format, and then a line of JSON for each file, added before
the file is written. So it is complete however a process ends.
"""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from filelock import FileLock, Timeout

from abmsim import __version__
from abmsim.errors import InputError
from abmsim.files.inputs import inputs
from abmsim.files.output import atomic, csv_text, json_text, quoted
from abmsim.files.unlisted import files_of_unlisted_folder

FORMAT_VERSION = 1
SUMMARY_FILE = "summary.json"
"""It is written last, and so marks a folder as finished."""

_MANIFEST, _LOCK = ".abmsim-files", ".abmsim-lock"
_MANIFEST_HEADER = {"format_version": 1, "kind": "the files that abmsim wrote here"}
_SCRATCH = re.compile(r"\.(.+)\.\d+\.part")


def damaged(file: Path, cause: object) -> InputError:
    """Return the error for a stored file that makes no sense."""
    return InputError(f"{file}: is damaged ({cause}). Use another copy.")


def read_json(file: Path) -> dict[str, Any]:
    """Return one of a folder's JSON files, if this abmsim knows its format."""
    try:
        content: dict[str, Any] = json.loads(file.read_bytes())
        is_newer = content["format_version"] > FORMAT_VERSION
    except FileNotFoundError:
        raise InputError(
            f"{file.parent}: is not a results folder: it has no {file.name}."
        ) from None
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise damaged(file, error) from None
    if is_newer:
        raise InputError(
            f"{file.parent}: has results format {content['format_version']}, and this abmsim "
            f"reads up to {FORMAT_VERSION}. Upgrade abmsim."
        )
    return content


class Writer:
    """A folder that this process holds. Files are named by their paths within it."""

    def __init__(self, path: Path, can_resume: bool) -> None:
        self.path, self._can_resume = path, can_resume
        self.is_resumed = False
        self._manifest = path / _MANIFEST
        self._listed = self._read_manifest()

    def _read_manifest(self) -> set[str]:
        if not self._manifest.exists():
            return files_of_unlisted_folder(self.path)
        header, *lines = self._manifest.read_bytes().split(b"\n")
        try:
            is_known = json.loads(header) == _MANIFEST_HEADER
        except ValueError:
            is_known = False
        if not is_known:
            raise InputError(
                f"{self._manifest}: is damaged, or from a later abmsim. Choose another --out."
            )
        names = []
        for line in lines:
            with suppress(ValueError):  # a line that was cut short names a file never written
                names.append(json.loads(line))
        return {name for name in names if isinstance(name, str) and self._is_inside(name)}

    def _is_inside(self, name: str) -> bool:
        path = PurePosixPath(name)
        return not (path.is_absolute() or ".." in path.parts or "\\" in name or ":" in name)

    def has(self, name: str) -> bool:
        """Return whether a file exists and abmsim wrote it."""
        return name in self._listed and (self.path / name).is_file()

    @property
    def has_record(self) -> bool:
        """Whether the folder holds work of any command, finished or not."""
        return any(self.has(name) for name in self._listed if name.endswith(".json"))

    def check_free(self, names: Iterable[str]) -> None:
        """Refuse if something that abmsim did not write is in the way of one of these files."""
        for name in names:
            file = self.path / name
            folders = [self.path / part for part in PurePosixPath(name).parents[:-1]]
            blocking = [it for it in folders if it.is_symlink() or it.is_file()]
            is_taken = file.is_dir() or (name not in self._listed and os.path.lexists(file))
            for obstacle in [*blocking, *[file] * is_taken]:
                raise InputError(
                    f"{obstacle}: was not written by abmsim, and is in the way of its results. "
                    "Move it, or choose another --out."
                )

    def clear(self) -> None:
        """Remove the earlier results, unless one of them is an input of this command."""
        files, read = [self.path / name for name in self._listed], inputs()
        for file in sorted(file for file in files if read and file.resolve() in read):
            raise InputError(
                f"{file}: is an input of this command, and --overwrite would replace it. "
                "Copy it elsewhere, or choose another --out."
            )
        own = self.path.resolve()
        files = [it for it in files if it.parent.resolve().is_relative_to(own) and not it.is_dir()]
        # JSON files first: without them, what a crash leaves is never taken for results.
        for file in sorted(files, key=lambda file: file.suffix != ".json"):
            file.unlink(missing_ok=True)
        emptied = {it for file in files for it in file.relative_to(self.path).parents[:-1]}
        for folder in sorted(emptied, reverse=True):
            with suppress(OSError):  # it holds something of the user's
                (self.path / folder).rmdir()
        self._listed = set()

    def drop_scratch(self) -> None:
        """Remove what a killed process had half written."""
        for folder in {PurePosixPath(name).parent for name in self._listed}:
            for file in (self.path / folder).glob(".*.part"):
                if (found := _SCRATCH.fullmatch(file.name)) and str(
                    folder / found[1]
                ) in self._listed:
                    file.unlink()

    def start_manifest(self) -> None:
        """Write the manifest anew."""
        lines = map(json.dumps, [_MANIFEST_HEADER, *sorted(self._listed)])
        with self._explaining_faults(), atomic(self._manifest) as scratch:
            scratch.write_text("\n".join(lines), encoding="utf-8")

    @contextmanager
    def _explaining_faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = (
                " What finished is kept: mend that, and repeat the command with "
                f"--out {quoted(self.path)} --resume."
            )
            cause = f"{self.path}: cannot be written ({error.strerror or error})."
            raise OSError(error.errno, cause + advice * self._can_resume) from error

    @contextmanager
    def file(self, name: str) -> Iterator[Path]:
        """Yield a scratch path, which becomes the file once the block has written it."""
        self.check_free([name])
        with self._explaining_faults():
            if name not in self._listed:
                with self._manifest.open("a", encoding="utf-8") as manifest:
                    manifest.write("\n" + json.dumps(name))
                self._listed.add(name)
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            with atomic(self.path / name) as scratch:
                yield scratch

    def write(self, name: str, content: Any) -> None:
        """Write bytes or text; or, by the name's ending, a table, a figure or JSON."""
        if not isinstance(content, bytes | str) and not name.endswith(".png"):
            content = json_text(content) if name.endswith(".json") else csv_text(content)
        with self.file(name) as scratch:
            if isinstance(content, bytes | str):
                scratch.write_bytes(content.encode() if isinstance(content, str) else content)
            else:
                content.savefig(scratch, format="png")

    def finish(self, kind: str, facts: Mapping[str, object]) -> None:
        """Write the summary of a folder that holds a report, and no runs."""
        header = {"format_version": FORMAT_VERSION, "kind": kind, "abmsim_version": __version__}
        self.write(SUMMARY_FILE, {**header, **facts})


@contextmanager
def writing(
    folder: str | Path,
    planned: Iterable[str],
    *,
    overwrite: bool,
    resume: bool | None = None,
    record: str = "",
) -> Iterator[Writer]:
    """Lock a folder and yield its writer. Earlier results are cleared, unless they are resumed.

    Args:
        folder: The results folder, which is made if it does not exist.
        planned: The files to come, so that a refusal need not wait for the work.
        overwrite: Whether earlier results may be replaced, and other files be there.
        resume: Whether to go on with earlier work; None if this kind of work cannot.
        record: The file that says what the earlier work was.
    """
    path = Path(folder)
    if overwrite and resume:
        raise InputError("--overwrite and --resume exclude each other. Give one.")
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder ({error.strerror}).") from None
    if not (overwrite or (path / _MANIFEST).exists() or files_of_unlisted_folder(path)):
        _refuse_if_in_use(path, can_resume=False)  # before a lock is left among a user's files
    with _locked(path):
        writer = Writer(path, can_resume=resume is not None)
        writer.is_resumed = bool(resume) and writer.has(record)
        if resume and not writer.is_resumed and writer.has_record:
            raise InputError(f"{path}: holds the results of another command. Choose another --out.")
        if not (overwrite or resume):
            _refuse_if_in_use(path, can_resume=resume is not None and writer.has(record))
        writer.check_free([*planned, SUMMARY_FILE])
        writer.drop_scratch()
        if not writer.is_resumed:
            writer.clear()
        writer.start_manifest()
        yield writer


def add_file(folder: Path, name: str, content: bytes) -> Path:
    """Add a file to a finished folder. It is removed when the results there are replaced."""
    with _locked(folder):
        writer = Writer(folder, can_resume=False)
        writer.check_free([name])
        writer.start_manifest()
        writer.write(name, content)
    return folder / name


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock = FileLock(path / _LOCK, timeout=0)  # the system frees it if the process dies
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{path}: another process is writing there. Wait for it.") from None
    try:
        yield
    finally:
        lock.release()


def _refuse_if_in_use(path: Path, can_resume: bool) -> None:
    if any(entry.name not in (_MANIFEST, _LOCK) for entry in path.iterdir()):
        contents, more = (
            ("results", ", --overwrite or --resume")
            if can_resume
            else ("files", ", or --overwrite")
        )
        raise InputError(f"{path}: already holds {contents}. Choose another --out{more}.")
