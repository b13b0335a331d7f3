"""Sending a command's result to the terminal or to a file, in the format asked for."""

import json
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path

import typer

from sojourn.documents import Document
from sojourn.progress import working

_ENDINGS = (".txt", ".json", ".tex", ".pdf", ".html")


def deliver(work: Callable[[], Document], as_json: bool, as_latex: bool, path: Path | None) -> None:
    """Check the destination, do the work, write its result and exit with its status."""
    ending = _ending(as_json, as_latex, path)
    # A user's function may print, and must not spoil the result.
    with working(), redirect_stdout(sys.stderr):
        document = work()
        content = None if path is None and ending == ".txt" else _rendered(document, ending, whole=path is not None)
    if content is None:
        from sojourn.formats import terminal

        terminal.show(document, sys.stdout)
    elif path is None:
        sys.stdout.write(content.decode())
    else:
        write_whole(path, content)
        print(f"{document.title}\nWrote {path}", file=sys.stderr)
    raise typer.Exit(document.status)


def _ending(as_json: bool, as_latex: bool, path: Path | None) -> str:
    from derive import InputError

    if as_json and as_latex:
        raise InputError("--json and --latex cannot both be printed; choose one")
    asked = ".json" if as_json else ".tex" if as_latex else None
    if path is None:
        return asked or ".txt"
    ending = ".html" if path.suffix.lower() == ".htm" else path.suffix.lower()
    if ending not in _ENDINGS:
        raise InputError(f"-o {path}: the ending chooses the format; use {', '.join(_ENDINGS)}")
    if asked not in (None, ending) and (asked, ending) != (".tex", ".pdf"):
        raise InputError(f"-o {path} and {'--json' if as_json else '--latex'} ask for different formats; keep one")
    require_writable(path)
    return ending


def require_writable(path: Path) -> None:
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


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one as it was."""
    from derive import InputError

    target = path.resolve()
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".sojourn-") as folder:
            draft = Path(folder, target.name)
            draft.write_bytes(content)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
