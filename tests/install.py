"""`python -m tests.install wheel|sdist|git [PYTHON]`: install that way into a clean environment, and fly."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import ROOT

# Any attempt to reach a network ends the run.
OFFLINE = "import os, sys; sys.addaudithook(lambda event, _: event == 'socket.connect' and os._exit(9))"


def run(*command, cwd):
    subprocess.run(command, cwd=cwd, check=True)


def package(way, python, scratch):
    if way == "git":
        return f"git+{ROOT.as_uri()}"
    listing = subprocess.run(["git", "ls-files"], cwd=ROOT, capture_output=True, text=True, check=True)
    for name in listing.stdout.splitlines():  # A copy, so that nothing built in the checkout is packed.
        (scratch / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, scratch / "source" / name)
    run(sys.executable, "-m", "build", "--quiet", "--sdist", "--outdir", scratch, "source", cwd=scratch)
    (sdist,) = scratch.glob("*.tar.gz")
    if way == "sdist":
        return sdist
    run(python, "-m", "pip", "wheel", "--quiet", "--no-deps", sdist, cwd=scratch)
    return next(scratch.glob("*.whl"))


def main(way, python=sys.executable):
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        tools = scratch / "venv/bin"
        run(python, "-m", "venv", "venv", cwd=scratch)
        run(tools / "pip", "install", "--quiet", package(way, tools / "python", scratch), cwd=scratch)
        (site,) = scratch.glob("venv/lib/*/site-packages")
        (site / "offline.pth").write_text(OFFLINE + "\n")
        assert (site / "fsw/core/_core.pyi").is_file()
        run(tools / "hil", "run", "far-range", "--out", "run", cwd=scratch)
        run(tools / "hil", "run", "pixels", "--out", "rendered", cwd=scratch)
        run(tools / "gse", "replay", "run", "--link", "pty", cwd=scratch)
        run(tools / "fsw", "--selftest", cwd=scratch)
        run(tools / "python", ROOT / "tests/vision/cameras.py", "frames", cwd=scratch)
        run(tools / "gse", "images", "frames", "--field-deg", "15", "--out", "solved", cwd=scratch)
        assert ",true," in (scratch / "solved/frames.csv").read_text()


if __name__ == "__main__":
    main(*sys.argv[1:])
