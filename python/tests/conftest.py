import json
import os
import shutil
import subprocess

import pytest


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Runs the program that KINETINA or the PATH names, in an empty folder, and gives its JSON."""
    path = os.environ.get("KINETINA") or shutil.which("kinetina")
    if path is None:
        assert "CI" not in os.environ, "CI needs the program"
        pytest.skip("needs the program, through KINETINA")
    monkeypatch.chdir(tmp_path)
    return lambda line: json.loads(subprocess.run([path, *line.split(), "--json"], capture_output=True, check=False).stdout)
