import re
from pathlib import Path

import twin


def test_the_manual_lists_exactly_the_public_names():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    table = page[page.index("| Job | Functions") : page.index("Keywords match")]
    assert sorted(re.findall(r"`(\w+)`", table)) == twin.__all__
    assert all(getattr(twin, name) is not None for name in twin.__all__)
