"""Time `boresight.solve` in whichever installation runs this file, the first release included.

Each line of input is JSON: the fields of a scenario, and the keywords of the call. Each line of
output is the seconds, the error, and a digest of the simulated plots.
"""

import hashlib
import json
import sys
import time
from dataclasses import replace
from functools import lru_cache
from typing import Any

import boresight


@lru_cache(1)
def drawn(line: str) -> tuple[Any, dict[str, Any], str]:
    """The problem, the keywords and the digest."""
    fields, keywords = json.loads(line)
    problem = boresight.simulate(boresight.Scenario(**fields)).problem
    digest = hashlib.sha256(problem.plots.values.astype("float32").data).hexdigest()
    return problem.with_settings(estimate="rotation"), keywords, digest


if __name__ == "__main__":
    for line in sys.stdin:
        problem, keywords, digest = drawn(line)
        fresh = replace(problem)  # nothing is left over from an earlier call
        start = time.perf_counter()
        result = boresight.solve(fresh, **keywords)
        seconds = time.perf_counter() - start
        assert result.status == "converged", result.reason
        print(json.dumps([seconds, result.error_mrad, digest]), flush=True)
