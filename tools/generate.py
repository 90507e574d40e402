"""Write the GRC block files, docs/settings.md and docs/reference.md. --check only compares."""

import argparse
import sys
from pathlib import Path

import doc_pages
import grc_files

ROOT = Path(__file__).parents[1]


def main() -> str | None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check = parser.parse_args().check
    stale = []
    for name, text in (*grc_files.files(), *doc_pages.files()):
        path = ROOT / name
        if not path.exists() or path.read_text("utf-8") != text:
            stale.append(name)
            if not check:
                path.write_text(text, "utf-8")
    if check and stale:
        return f"stale: {', '.join(stale)}. Run .venv/bin/python tools/generate.py"
    print(f"{len(stale)} files written")
    return None


if __name__ == "__main__":
    sys.exit(main())
