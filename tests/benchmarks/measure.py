"""Runs a command, and prints its wall time and its peak memory in MB.

On Linux a child's peak starts from its parent's, so the parent has to be as small as this one.
"""

import resource
import subprocess
import sys
import time

start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
