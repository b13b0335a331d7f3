"""Every example in the README and the manual runs, and prints what it shows. `...` stands for any text."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from sojourn.reports.reference import reference

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^(?:<!-- (\S+) -->\n)?```(\w+)\n(.*?)^```", re.M | re.S)


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.stem)
def test_the_examples_are_true(page, run):
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for file, language, body in BLOCK.findall(page.read_text()):
        if file:  # A comment before a block names the file that it is saved as.
            Path(file).write_text(body)
        if language == "python":
            exec(body, names)
            for name in [name for name in names if name.startswith("test_")]:
                names.pop(name)()
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
            assert not runner.run(example, clear_globs=False).failed
            names |= example.globs
        elif language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body.replace("\\\n", ""), re.M):
                check_command(run, command, shown)


def check_command(run, command, shown):
    program, *words = shlex.split(command)
    assert program == "sojourn"
    if words[-1].endswith(".pdf") and not shutil.which("pdflatex"):
        return
    done = run(*words)
    pattern = ".*".join(re.escape(part.strip()) for part in squeezed(shown).split("..."))
    assert done.status < 2 or "sojourn:" in shown, done.err
    assert not shown or any(re.fullmatch(pattern, squeezed(text)) for text in (done.out, done.out + done.err)), (
        f"$ {command}\n{done.out}{done.err}"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", BLOCK.sub("", page.read_text()))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_is_fresh():
    assert (ROOT / "docs/reference.md").read_text() == reference(), "run: make reference"
