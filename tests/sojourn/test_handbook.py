import subprocess
from pathlib import Path

import pytest

import derive
from derive import typeset


@pytest.mark.pdflatex
def test_the_handbook_has_every_entry_and_compiles_with_nothing_off_the_page(run):
    assert run("handbook", "-o", "handbook.tex").status == 0
    source = Path("handbook.tex").read_text()
    assert [name for name in derive.names() if typeset.escape(name) not in source] == []
    for _ in range(2):
        command = ["pdflatex", "-interaction=nonstopmode", "handbook.tex"]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-3000:]
    assert [line for line in done.stdout.splitlines() if line.startswith("Overfull \\hbox")] == []
