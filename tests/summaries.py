import json
from contextlib import contextmanager


@contextmanager
def changed_summary(run):
    """Lets a test put a run into a state that takes long to reach."""
    summary = json.loads((run / "summary.json").read_text())
    yield summary
    (run / "summary.json").write_text(json.dumps(summary))
