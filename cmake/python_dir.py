"""Prints where Python packages go under a prefix: a folder that this Python searches, if any."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
for folder in map(Path, (*site.getsitepackages(), site.getusersitepackages())):
    if folder.is_relative_to(prefix / "lib") or folder.is_relative_to(prefix / "lib64"):
        print(folder.relative_to(prefix))
        break
else:
    print(f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages")
