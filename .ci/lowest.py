"""Print galign's dependencies, pinned to the lowest versions that pyproject.toml allows. Arguments name extras."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]
extras = [requirement for extra in sys.argv[1:] for requirement in project["optional-dependencies"][extra]]
for requirement in project["dependencies"] + extras:
    if not (bound := re.fullmatch(r"([\w.-]+)>=([\w.]+)[^;]*(;.*)?", requirement)):
        sys.exit(f"pyproject.toml: {requirement!r} does not begin with a lower bound. Write it as name>=version.")
    print(f"{bound[1]}=={bound[2]}{bound[3] or ''}")
