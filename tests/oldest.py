"""Install exactly the oldest dependencies that pyproject.toml declares, for `tox -e oldest`."""

import subprocess
import sys
import tomllib
from pathlib import Path

if __name__ == "__main__":  # pytest imports this file, to look for doctests
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = [*project["dependencies"], *extras["formats"], *extras["cluster"]]
    pins = [requirement.partition(",")[0].replace(">=", "==") for requirement in declared]
    subprocess.check_call([sys.executable, "-m", "pip", "install", "--quiet", *pins])
