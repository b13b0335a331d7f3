"""Parameters from the command line and from a TOML file."""

import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from derive.errors import InputError, brief
from derive.text_files import read_text

_OPTIONS = {"digits": "--digits", "order": "--order", "error": "--error", "quantity": "--for"}


def read_settings(words: list[str] | None, path: Path | None) -> dict[str, Any]:
    """The file's parameters, overridden by the k=v words."""
    typed: dict[str, Any] = {}
    for word in words or ():
        name, mark, value = (part.strip() for part in word.partition("="))
        if not (mark and name and value):
            raise InputError(
                f"'{brief(word.strip())}' is not a parameter; write name=value, in quotes if it has spaces or brackets"
            )
        if name in typed:
            raise InputError(f"{name} is given twice")
        typed[name] = value[1:-1] if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"" else value
    settings = (_from_file(path) if path else {}) | typed
    for name in settings.keys() & _OPTIONS.keys():
        raise InputError(f"{name} is not a parameter of the model; write {_OPTIONS[name]} {brief(settings[name])}")
    return settings


def _from_file(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path), parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path} is not valid TOML: {error}; write lines such as rho = 0.9 and service = "erlang(2)"'
        ) from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply") from None
