"""The files in a zip archive."""

import io
import zipfile
import zlib
from pathlib import PurePosixPath

from abmsim.errors import InputError


def unzip(content: bytes, name: str, limit: int) -> dict[str, bytes]:
    """Return each file's content by its name, without its folder. Hidden files are skipped."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [
                (PurePosixPath(member.filename.replace("\\", "/")).name, member)
                for member in archive.infolist()
                if not member.is_dir()
            ]
            if sum(member.file_size for _, member in members) > limit:
                raise InputError(f"{name}: unpacks to over the limit of {limit >> 20} MB.")
            files: dict[str, bytes] = {}
            for file, member in (it for it in members if not it[0].startswith(".")):
                if file in files:
                    raise InputError(
                        f"{name}: has two files named {file}. Unpack it, and name one."
                    )
                files[file] = archive.read(member)
            return files
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{name}: is not a readable zip file ({error}). Use another copy."
        ) from None
