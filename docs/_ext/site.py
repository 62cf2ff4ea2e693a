"""Write build/site: the manual, and under irbasis_data/ a mirror of the tables."""

import shutil
import sys
import tempfile
from pathlib import Path

import pooch
from sphinx.cmd.build import build_main

ROOT = Path(__file__).parents[2]


def build(site: Path, manual: Path = ROOT / "docs", tables: Path = ROOT / "irbasis_data") -> None:
    """Start from nothing, so that no file is stale, and replace `site` only by a whole one."""
    site.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{site.name}-", dir=site.parent) as folder:
        scratch = Path(folder)
        new = scratch / "new"
        _copy_tables(tables, new / "irbasis_data")
        options = ["-W", "--keep-going", "-b", "html", "-d", str(scratch / "doctrees")]
        if build_main([*options, str(manual), str(new)]) != 0:
            sys.exit(f"error: the manual did not build, so {site} is unchanged; see above")
        (new / ".buildinfo").unlink()
        # Without this, GitHub Pages hides the folders that begin with an underscore.
        (new / ".nojekyll").touch()
        if site.exists():
            site.rename(scratch / "old")
        new.rename(site)
    print(f"Moved to {site}; copy that folder to any static host.")


def _copy_tables(source: Path, mirror: Path) -> None:
    registry = pooch.create(source, base_url="")
    registry.load_registry(source / "registry.txt")
    for name in (*registry.registry, "registry.txt", "catalogue.json"):
        (mirror / name).parent.mkdir(parents=True, exist_ok=True)
        if (source / name).is_file():
            shutil.copyfile(source / name, mirror / name)
    for name, known in registry.registry.items():
        if not (mirror / name).is_file() or known != f"sha256:{pooch.file_hash(mirror / name)}":
            sys.exit(
                f"error: {source / name} is missing or does not match registry.txt; "
                "build the site from a clone, after `git restore irbasis_data`"
            )


if __name__ == "__main__":
    build(ROOT / "build" / "site")
