"""Check an installed twin: `python check_installed.py CHECKOUT DEMO_FOLDER`.

It must hold every file of the checkout's packages and examples, and serve the demo with the assets that the page names.
"""

import re
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import twin

checkout, demo = Path(sys.argv[1]), sys.argv[2]
installed = Path(twin.__file__).parents[1]
assert not installed.is_relative_to(checkout), f"twin was imported from the checkout: {installed}"

tracked = subprocess.check_output(["git", "ls-files", "twin", "dashboards", "data"], cwd=checkout, text=True)
missing = [name for name in tracked.splitlines() if not (installed / re.sub("^data/", "twin/_data/", name)).is_file()]
assert not missing, f"not installed: {missing}"

with socket.create_server(("127.0.0.1", 0)) as probe:
    port = probe.getsockname()[1]
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def get(path):
    with direct.open(f"http://127.0.0.1:{port}{path}", timeout=60) as response:
        return response.read()


with subprocess.Popen([sys.executable, "-m", "twin", "dashboard", demo, "--port", str(port)]) as server:
    try:
        for _ in range(120):
            assert server.poll() is None, "the dashboard exited"
            with socket.socket() as attempt:
                if attempt.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.5)
        assets = re.findall(r'"(/assets/[^"]+)"', get("/").decode())
        assert assets, "the page names no assets"
        assert all(get(asset) for asset in assets)
    finally:
        server.terminate()
print(f"The install is whole, and serves its {len(assets)} assets.")
