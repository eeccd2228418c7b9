"""The wheel, installed away from the checkout. Dependencies are borrowed, so this needs no network."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).parent.parent


def run(*words, cwd):
    done = subprocess.run(list(map(str, words)), cwd=cwd, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_demo_runs_from_an_installed_wheel(tmp_path):
    source, home = tmp_path / "source", tmp_path / "environment"
    for folder in ("agent", "firmware", "host_tools"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip, offline = [sys.executable, "-m", "pip"], ["--no-deps", "--no-index"]
    run(*pip, "wheel", *offline, "--no-build-isolation", source, cwd=tmp_path)
    shutil.rmtree(source)
    venv.create(home, symlinks=True)
    run(*pip, "--python", home / "bin/python", "install", *offline, *tmp_path.glob("*.whl"), cwd=tmp_path)
    (packages,) = home.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    program = "import schurwatch, schurwatch_core, schurwatch_host as host; print(host.__file__)"
    assert run(home / "bin/python", "-c", program, cwd=tmp_path).startswith(str(packages))
    assert (packages / "schurwatch/py.typed").exists()
    static = "schurwatch_host/_web/static"
    assert sorted(os.listdir(packages / static)) == sorted(os.listdir(ROOT / "host_tools" / static))
    program = "from schurwatch_host._deploy_build import sources; print(sources()['main.py'].read_text())"
    assert (ROOT / "firmware/main.py").read_text() in run(home / "bin/python", "-c", program, cwd=tmp_path)
    assert "transient" in run(home / "bin/schurwatch", "demo", "--seconds", 12, cwd=tmp_path)
