from types import SimpleNamespace

import pytest

from sojourn.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in a new folder, and give its status and its two streams."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        with pytest.raises(SystemExit) as stop:
            main(list(words))
        streams = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=streams.out, err=streams.err)

    return command
