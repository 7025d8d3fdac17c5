import os
import re
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("threads", [{}, {"OPENBLAS_NUM_THREADS": "2"}], ids=["default", "two threads"])
def test_real_time_locks_the_whole_core_and_leaves_out_the_buffers_of_openblas(threads):
    environment = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name} | threads
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    words = [sys.executable, "-m", "fsw", "--realtime", "--port", "-"]
    with subprocess.Popen(words, env=environment, **pipes) as board:
        try:
            assert board.stdout.read(1)
            status, maps = (Path(f"/proc/{board.pid}/{name}").read_text() for name in ("status", "smaps"))
        finally:
            board.kill()
        if b"without locked memory" in board.stderr.read():
            pytest.skip("this user may not lock memory")
    assert int(re.search(r"RssAnon:\s+(\d+)", status)[1]) < 32 * 1024  # The size of one buffer, in kB.
    assert threads or re.search(r"Threads:\s+1\n", status)
    core = re.findall(r" r\S+ .*/_core\.\S+\nSize:\s+(\d+)(?:.*\n)+?Rss:\s+(\d+)(?:.*\n)+?VmFlags:(.*)", maps)
    assert core
    assert all(size == resident and "lo" in flags.split() for size, resident, flags in core)
