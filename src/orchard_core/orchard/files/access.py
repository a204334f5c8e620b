"""The one place where files are opened, decoded and replaced."""

import json
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import chardet

from orchard.errors import InputError
from orchard.files.kinds import Kind, kind_of

MEGABYTE = 1 << 20
LARGEST_TEXT = 64 * MEGABYTE
_ENCODINGS = "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gb18030", "cp1252"


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Puts the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None


@contextmanager
def damaged(what: str) -> Iterator[None]:
    """For a library's parser, which lets through whatever its parts raise."""
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":  # of a parser in Rust
            raise
        raise InputError(f"a damaged or truncated {what}: {str(error)[:200] or type(error).__name__}") from None


@contextmanager
def expecting(path: str | Path, wanted: str, *readable: Kind) -> Iterator[None]:
    """If the file is refused and is of a known kind other than those, the complaint becomes that."""
    try:
        yield
    except InputError:
        kind = kind_at(path)
        if kind is None or kind in readable:
            raise
        raise InputError(f"it is {kind.name}, not {wanted}{kind.cure and '; '}{kind.cure}") from None


def kind_at(path: str | Path) -> Kind | None:
    return kind_of(read_start(path), Path(path).suffix) if Path(path).is_file() else None


def read_bytes(path: str | Path, largest: int = LARGEST_TEXT) -> bytes:
    with Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size  # zero for a pipe or a device
        data = b"" if size > largest else file.read(size or largest + 1)
    if max(size, len(data)) > largest:
        raise InputError(f"it is over the limit of {largest // MEGABYTE} MB for this kind of file")
    if not data:
        raise InputError("the file is empty")
    return data


def read_start(path: str | Path) -> bytes:
    """Enough to tell the format by."""
    with Path(path).open("rb") as file:
        if start := file.read(4096):
            return start
    raise InputError("the file is empty")


def read_text(path: str | Path, largest: int = LARGEST_TEXT, encoding: str | None = None) -> str:
    with expecting(path, "text"):
        data = read_bytes(path, largest)
        encoding = encoding or chardet.detect(data, max_bytes=len(data), include_encodings=_ENCODINGS)["encoding"]
        try:
            text = data.decode(encoding or "utf-8").removeprefix("\ufeff")
        except (UnicodeError, LookupError) as error:
            raise InputError(f"it is not text that can be read; save it as UTF-8 ({error})") from None
        if not text.strip():
            raise InputError("the file is empty")
        if "\0" in text:
            raise InputError("it is not text")
        return text


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"not JSON: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A second list of obstacles under the same key would silently replace the first."""
    if len(members := dict(pairs)) < len(pairs):
        raise InputError(f"the key {Counter(key for key, _ in pairs).most_common(1)[0][0]!r} comes twice in one object")
    return members


def write_text(path: str | Path, text: str) -> None:
    write_bytes(path, text.encode(errors="replace"))


def write_bytes(path: str | Path, data: bytes) -> None:
    """Replaces the file in one step, so that a failure leaves the old one whole."""
    with naming(path):
        path = Path(os.path.realpath(path))  # a link stays a link
        if path.exists() and not path.is_file():
            raise InputError("it is there already, and is not an ordinary file")
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.parent / f".{path.name}.{os.getpid()}.partial"
        try:
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
