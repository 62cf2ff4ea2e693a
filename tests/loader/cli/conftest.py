import re
import shlex

import pytest

from irbasis_loader._cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, checks how it ends, and returns its output."""
    monkeypatch.chdir(tmp_path)

    def run(command, complaint=None, status=0):
        assert main(shlex.split(command)) == status, capsys.readouterr().err
        output, errors = capsys.readouterr()
        assert re.search(complaint, errors) if complaint else errors == ""
        return output

    return run
