"""Sending a command's result to the terminal or to a file, in the format asked for."""

import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path

import typer

from sojourn.documents import Document
from sojourn.progress import working

_ENDINGS = (".txt", ".json", ".tex", ".pdf", ".html")


def deliver(work: Callable[[], Document], as_json: bool, as_latex: bool, path: Path | None) -> None:
    """Check the destination, do the work, write its result and exit with its status."""
    ending = chosen_format({".json": as_json, ".tex": as_latex}, path)
    # A user's function may print, and must not spoil the result.
    with working(), redirect_stdout(sys.stderr):
        document = work()
    send(document, ending, path)
    raise typer.Exit(document.status)


def send(document: Document, ending: str, path: Path | None) -> None:
    """Write a document to a file, or print it."""
    if path is None and ending == ".txt":
        from sojourn.formats import terminal

        terminal.show(document, sys.stdout)
        return
    with working():
        content = _rendered(document, ending, whole=path is not None)
    if path is not None:
        print(document.title, file=sys.stderr)
    emit([content], path)


def emit(pieces: Iterable[bytes], path: Path | None) -> None:
    """Write content to a file, or print it."""
    if path is None:
        sys.stdout.writelines(piece.decode() for piece in pieces)
    else:
        _write_whole(path, pieces)
        print(f"Wrote {path}", file=sys.stderr)


def chosen_format(flags: Mapping[str, bool], path: Path | None, endings: Sequence[str] = _ENDINGS) -> str:
    """The ending of the one format that the flags and the output file ask for."""
    from derive import InputError

    asked = {ending: f"--{'latex' if ending == '.tex' else ending[1:]}" for ending, given in flags.items() if given}
    if len(asked) > 1:
        raise InputError(f"{' and '.join(asked.values())} cannot both be printed; choose one")
    if path is None:
        return next(iter(asked), ".txt")
    ending = ".html" if path.suffix.lower() == ".htm" else path.suffix.lower()
    if ending not in endings:
        raise InputError(f"-o {path}: the ending chooses the format; use {', '.join(endings)}")
    for other, flag in asked.items():
        if other != ending and (other, ending) != (".tex", ".pdf"):
            raise InputError(f"-o {path} and {flag} ask for different formats; keep one")
    _require_writable(path)
    return ending


def _require_writable(path: Path) -> None:
    """Refuse, before any work is done, a path that cannot become a file."""
    from derive import InputError

    if path.is_dir():
        raise InputError(f"-o {path}: it is a folder; name a file")
    if not path.parent.is_dir():
        raise InputError(f"-o {path}: the folder {path.parent} does not exist")


def _rendered(document: Document, ending: str, *, whole: bool) -> bytes:
    if ending == ".json":
        return (json.dumps(document.data(), indent=2, allow_nan=False) + "\n").encode()
    from sojourn.formats import html, latex, terminal

    if ending == ".pdf":
        return latex.compiled(latex.whole(document))
    if ending == ".tex":
        return (latex.whole if whole else latex.fragment)(document).encode()
    return (html.page if ending == ".html" else terminal.text)(document).encode(errors="backslashreplace")


def _write_whole(path: Path, pieces: Iterable[bytes]) -> None:
    """Replace a file in one step, so that a failure leaves the old one as it was."""
    from derive import InputError

    target = path.resolve()
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".sojourn-") as folder:
            draft = Path(folder, target.name)
            with draft.open("wb") as stream:
                stream.writelines(pieces)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
