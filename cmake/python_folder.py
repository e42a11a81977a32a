"""Prints where Python packages belong under the prefix given, relative to that prefix.

GNU Radio's own choice for /usr is a folder that Debian's Python does not search.
"""

import site
import sys
from pathlib import Path


def python_folder(prefix: Path) -> Path:
    for searched in map(Path, [*site.getsitepackages(), site.getusersitepackages()]):
        # Only lib or lib64 may follow, or /usr/local would count as a part of /usr.
        if searched.is_relative_to(prefix):
            folder = searched.relative_to(prefix)
            if folder.parts[0].startswith("lib"):
                return folder
    return Path("lib", f"python{sys.version_info.major}.{sys.version_info.minor}", "site-packages")


if __name__ == "__main__":
    print(python_folder(Path(sys.argv[1])))
