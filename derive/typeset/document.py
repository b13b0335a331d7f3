"""Running text in LaTeX, and the document around it."""

import re
import unicodedata
from collections.abc import Callable

from derive.parsing import build
from derive.syntax import GREEK, Node, parse_tree
from derive.typeset.printers import latex

_SPECIAL = {
    **{char: "\\" + char for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "`": r"\textasciigrave{}",
    '"': "''",
    **{letter: rf"$\{ {'lam': 'lambda', 'eps': 'varepsilon'}.get(name, name) }$" for letter, name in GREEK.items()},
    "±": r"$\pm$",
    "…": r"\ldots{}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "−": "$-$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "²": "$^2$",
    "–": "--",
}
_LONE_LETTER = re.compile(r"(?<![\w'/.-])([A-Z]\*|[a-zA-Z]\([a-z]\)|[b-zB-HJ-Z](?![\w'/*-]|\.\w))")
_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[a4paper,margin=25mm]{geometry}
\usepackage{amsmath}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6ex}
\setlength{\emergencystretch}{3em}
"""


def escape(text: str) -> str:
    """Any text as LaTeX that prints it and does nothing else."""
    return "".join(_SPECIAL.get(char) or _ascii(char) for char in text)


def _ascii(char: str) -> str:
    if not char.isprintable():
        return " "
    return (
        char
        if char.isascii()
        else escape(unicodedata.normalize("NFKD", char).encode("ascii", "ignore").decode() or "?")
    )


def prose(text: str) -> str:
    """One of the project's own sentences, in which typed formulas stand between backticks."""
    return "".join(_inline(part) if index % 2 else _words(part) for index, part in enumerate(text.split("`")))


def markdown(text: str) -> str:
    """As `prose`, for Jupyter."""
    parts = enumerate(text.split("`"))
    return "".join(_inline(part) if index % 2 else _words(part, _markdown_escape) for index, part in parts)


def _markdown_escape(text: str) -> str:
    return re.sub(r"([*_<$])", r"\\\1", text)


def _words(text: str, escape: Callable[[str], str] = escape) -> str:
    """Escaped text, in which a letter that stands alone is a symbol."""
    parts = _LONE_LETTER.split(text)
    return "".join(f"${part.replace('*', '^*')}$" if index % 2 else escape(part) for index, part in enumerate(parts))


def _inline(source: str) -> str:
    tree = parse_tree(source.replace(" = ", " == "))
    if tree.kind != "compare":
        return f"${_side(tree)}$"
    signs = [{"==": "=", "<=": r"\leq", ">=": r"\geq", "!=": r"\neq"}.get(sign, sign) for sign in tree.signs]
    rest = [f" {sign} {_side(part)}" for sign, part in zip(signs, tree.parts[1:], strict=True)]
    return f"${_side(tree.parts[0])}{''.join(rest)}$"


def _side(tree: Node) -> str:
    if tree.kind == "product" and tree.signs == ("/",) and not any(part.parts for part in tree.parts):
        return "/".join(map(_side, tree.parts))
    return latex(build(tree))


def document(body: str, packages: tuple[str, ...] = ()) -> str:
    """A document that pdflatex compiles as it stands."""
    extra = "".join(f"\\usepackage{{{package}}}\n" for package in packages)
    return f"{_PREAMBLE}{extra}\\begin{{document}}\n{body}\n\\end{{document}}\n"
