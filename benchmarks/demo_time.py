"""The seconds from `twin demo` to its dashboard's first answer.

python benchmarks/demo_time.py
"""

import re
import subprocess
import sys
import tempfile
import time
import urllib.request


def main():
    with tempfile.TemporaryDirectory() as scratch:
        started = time.perf_counter()
        command = [sys.executable, "-m", "twin", "demo", "--out", scratch, "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as demo:
            try:
                address = next(found[0] for line in demo.stdout if (found := re.search(r"http://\S+", line)))
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address, timeout=60).read()
                print(f"The demo reached its dashboard in {time.perf_counter() - started:.0f} s (target: 120 s)")
            finally:
                demo.terminate()


if __name__ == "__main__":
    main()
