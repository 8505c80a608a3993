"""Prints the oldest versions that the project allows, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["plot"], *extras["chem"], *extras["pandas"]]:
    print(re.sub(r">=([\d.]+).*", r"==\1", requirement))
