"""Running code in a fresh interpreter."""

import os
import subprocess
import sys


def run_python(code, *arguments, **environment):
    """What the code prints. Keywords are added to its environment."""
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        env=os.environ | {name: str(value) for name, value in environment.items()},
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
