"""Documents as LaTeX, and as PDF through pdflatex."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from derive import typeset
from derive.errors import InputError, PrecisionError
from sojourn.documents import Block, Document, Heading, Math, Table, Text, Tone, shade_colour

PACKAGES = ("array", "booktabs", "longtable", "xcolor", "colortbl")
_TONES = {
    Tone.PLAIN: "{}",
    Tone.GOOD: r"\textcolor[RGB]{{0,110,60}}{{{}}}",
    Tone.BAD: r"\textcolor[RGB]{{180,30,30}}{{\textbf{{{}}}}}",
    Tone.UNSURE: r"\textcolor[RGB]{{150,100,0}}{{{}}}",
    Tone.STRONG: r"\textbf{{{}}}",
    Tone.QUIET: r"\textcolor[gray]{{0.35}}{{{}}}",
}
_LINE_CHARACTERS = 104  # of the small type in tables, across the text width
_LONGEST_WORD = 30


def fragment(document: Document) -> str:
    """LaTeX to include in a paper."""
    if document.latex:
        return document.latex() + "\n"
    return f"% Needs the packages amsmath, {', '.join(PACKAGES)}.\n" + "\n\n".join(map(block, document.blocks)) + "\n"


def whole(document: Document) -> str:
    """A document that compiles as it stands."""
    return typeset.document(fragment(document).rstrip(), PACKAGES)


def compiled(source: str) -> bytes:
    """The PDF that pdflatex makes. It runs twice, so that long tables settle."""
    if not (program := shutil.which("pdflatex")):
        raise InputError("writing a PDF needs pdflatex; install TeX Live, or write a .tex file")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "report.tex").write_text(source, encoding="utf-8")
        command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
        for _ in range(2):
            run = subprocess.run(
                command, cwd=folder, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL
            )
            if run.returncode:
                reason = next((line for line in run.stdout.splitlines() if line.startswith("!")), "no reason given")
                raise PrecisionError(f"pdflatex failed ({reason.lstrip('! ')}); write a .tex file to look into it")
        return Path(folder, "report.pdf").read_bytes()


def block(part: Block) -> str:
    """One part."""
    if isinstance(part, Heading):
        return rf"\subsection*{{\raggedright {_words(part.text)}}}"
    if isinstance(part, Math):
        return part.latex()
    if isinstance(part, Text):
        return _text(part)
    return (block(Heading(part.caption)) + "\n" if part.caption else "") + _table(part)


def _words(text: str) -> str:
    """Escaped text, in which a very long word may break."""
    pieces = re.split(rf"(?<=\S{{{_LONGEST_WORD}}})(?=\S)", text)
    return (
        r"\allowbreak{}".join(map(typeset.escape, pieces))
        .replace("-\\textgreater{}", r"$\to$")
        .replace("\\textless{}=", r"$\leq$")
        .replace("\\textgreater{}=", r"$\geq$")
    )


def _text(cell: Text) -> str:
    colour = "" if cell.shade is None else rf"\cellcolor[RGB]{{{','.join(map(str, shade_colour(cell.shade)))}}}"
    words = cell.latex or re.sub(r"^-(?=\d)", "$-$", _words(cell.text))
    return colour + _TONES[cell.tone].format(words)


def _table(block: Table) -> str:
    widths = [
        max(len(title), *(len(cell.text) for cell in cells), 1)
        for title, *cells in zip(block.header, *block.cells, strict=True)
    ]
    wraps = [align == "p" or width > 2 * _LONGEST_WORD for align, width in zip(block.align, widths, strict=True)]
    room = _LINE_CHARACTERS - sum(3 + width * (not wrap) for width, wrap in zip(widths, wraps, strict=True))
    wanted = sum(width for width, wrap in zip(widths, wraps, strict=True) if wrap)
    columns = "".join(
        rf">{{\raggedright\arraybackslash}}p{{{max(room, 20) * width / wanted / _LINE_CHARACTERS:.3f}\linewidth}}"
        if wrap and wanted > room
        else align.replace("p", "l")
        for align, width, wrap in zip(block.align, widths, wraps, strict=True)
    )
    header = [" & ".join(map(_words, block.header)) + r" \\ \midrule \endhead"] if any(block.header) else []
    rows = ["{}" * row[0].text.startswith("*") + " & ".join(map(_text, row)) + r" \\" for row in block.cells]
    return "\n".join(
        [
            rf"{{\small\begin{{longtable}}[l]{{{columns}}}",
            r"\toprule",
            *header,
            *rows,
            r"\bottomrule",
            r"\end{longtable}}",
        ]
    )
