"""Running code in a fresh interpreter."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).parent.parent


def python(code, *arguments, cwd=None, **environment):
    """An empty value removes a variable from the environment."""
    command = [sys.executable, "-c", textwrap.dedent(code), *arguments]
    environment = {name: str(value) for name, value in (os.environ | environment).items() if value}
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    return done
