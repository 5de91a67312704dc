import json
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from worthwhile.gui import theme

ROOT = Path(__file__).parents[1]
FOLDERS = ("engine", "gui", "resources")


def test_the_package_list_matches_the_folders():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [path.parent.relative_to(ROOT).parts for folder in FOLDERS for path in (ROOT / folder).rglob("__init__.py")]
    assert sorted(listed) == sorted(["worthwhile", *(".".join(("worthwhile", *parts)) for parts in found)])
    assert not (ROOT / "__init__.py").exists()
    assert not (ROOT / "packaging" / "__init__.py").exists()


def test_the_wheel_holds_every_file_and_estimates_a_model_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("main.py", "py.typed", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    wanted = {path.relative_to(source) for folder in FOLDERS for path in (source / folder).rglob("*.*")}
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, capture_output=True, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert [path.name for path in site.iterdir() if "dist-info" not in path.name] == ["worthwhile"]
    assert [name for name in wanted if not (site / "worthwhile" / name).is_file()] == []
    script = "import sys, worthwhile.main as m; assert 'site' in m.__file__; sys.exit(m.main())"
    command = [sys.executable, "-c", script, "estimate", "worthwhile/resources/examples/travel_mode.toml", "--json"]
    assert json.loads(subprocess.run(command, cwd=site, capture_output=True, check=True).stdout)["converged"]


def _luminance(colour):
    parts = (int(colour[k : k + 2], 16) / 255 for k in (1, 3, 5))
    linear = (part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in parts)
    return sum(weight * part for weight, part in zip((0.2126, 0.7152, 0.0722), linear, strict=True))


@pytest.mark.parametrize("palette", [theme.LIGHT, theme.DARK])
def test_text_has_enough_contrast(palette):
    pairs = [
        (ink, ground)
        for ink in ("text", "muted", "accent", "warning")
        for ground in ("window", "paper", "rail", "tint")
    ]
    for pair in [*pairs, ("on_accent", "accent"), ("text", "warning_tint"), ("text", "error_tint")]:
        dark, light = sorted(_luminance(getattr(palette, name)) for name in pair)
        assert (light + 0.05) / (dark + 0.05) >= 4.5, pair
