"""Running code in a fresh interpreter."""

import os
import subprocess
import sys
from pathlib import Path


def run_python(code, *arguments, **environment):
    """What the code prints. Keywords are added to its environment."""
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        cwd=Path(__file__).parents[1],
        timeout=540,  # short of the test's own limit, which would leave the child running
        env=os.environ | {name: str(value) for name, value in environment.items()},
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
