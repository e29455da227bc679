# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the folder, relative to an install prefix, in which this interpreter finds packages."""

import site
import sys
import sysconfig
from pathlib import Path


def site_dir(prefix: Path) -> Path:
    """Prefer a folder that is already searched, since distributions each have their own layout."""
    # In a virtual environment Debian also lists folders that its own interpreter never searches.
    for folder in map(Path, sorted(site.getsitepackages(), key=lambda name: name not in sys.path)):
        # Requiring lib keeps the prefix /usr from claiming /usr/local/lib.
        if folder.is_relative_to(prefix) and folder.relative_to(prefix).parts[0].startswith("lib"):
            return folder.relative_to(prefix)
    standard = sysconfig.get_path("platlib", "posix_prefix", {"platbase": str(prefix)})
    return Path(standard).relative_to(prefix)


if __name__ == "__main__":
    print(site_dir(Path(sys.argv[1])).as_posix())
