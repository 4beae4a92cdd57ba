"""The nominal demo as a whole process: simulated time over real time, and peak memory with its children."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

together_bytes = 0
with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
    began = time.perf_counter()
    demo = psutil.Popen(
        [sys.executable, "-m", "labsvc", "demo", "--data-dir", folder, "--json"], stdout=output
    )
    while demo.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [demo, *demo.children(recursive=True)]
            together_bytes = max(together_bytes, sum(each.memory_info().rss for each in family))
        time.sleep(0.05)
    seconds = time.perf_counter() - began
    if demo.returncode:
        raise subprocess.CalledProcessError(demo.returncode, demo.args)
    output.seek(0)
    speed = json.load(output)["elapsed_hours"] * 3600 / seconds
# Sampling may miss a short peak, which the kernel knows for each process alone.
peak_mb = max(together_bytes / 2**20, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
print(f"Demo: {speed:,.0f} times real time, in {seconds:.0f} s (target: 60,000 or more)")
print(f"Demo: {peak_mb:.0f} MB at the peak (target: under 400)")
