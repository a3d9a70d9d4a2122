"""The manual's commands that need more than an empty folder, for the tests that can give it."""

import re
import shlex

from tests.conftest import ROOT


def quoted(page):
    """The arguments of the boresight command in a page's `text` blocks."""
    blocks = re.findall(r"(?ms)^```text\n(.*?)^```", (ROOT / "docs" / page).read_text("utf-8"))
    (line,) = re.findall(r"(?m)^boresight (.*)", "".join(blocks))
    return shlex.split(line)
