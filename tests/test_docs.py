"""The manual's examples run, its links hold, and it lists every key."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

from odesta import load_case, solve
from odesta.case.error_messages import all_keys

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language, name=""):
    pages = [page for page in PAGES if page.name.endswith(name)]
    return [
        code for page in pages for code in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)
    ]


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: str(len(code)))
def test_python_examples(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert "optimal" in capsys.readouterr().out


def test_the_example_case():
    assert solve(load_case(tomllib.loads(blocks("toml", "cases.md")[0])), time_limit=2).design


def test_the_tutorial(odesta, tmp_path):
    (tmp_path / "airspace.txt").write_text(blocks("text", "tutorial.md")[0])
    for text, name in zip(blocks("toml", "tutorial.md"), ("example.toml", "study.toml"), strict=True):
        (tmp_path / name).write_text(text)
    (tmp_path / "today.geojson").write_text(blocks("json", "tutorial.md")[0])
    commands = [
        shlex.split(line, comments=True) for line in "".join(blocks("sh", "tutorial.md")).splitlines()
    ]
    quick = ["--set", "method=voronoi"]
    assert [odesta(*words[1:], *quick).returncode for words in commands] == [0, 1, 0]
    assert "today" in (tmp_path / "out" / "study" / "report.html").read_text()


def test_the_readme_commands(odesta, tmp_path):
    lines = [shlex.split(line, comments=True) for line in "".join(blocks("sh")[:2]).splitlines()]
    main, tests, *others = lines
    assert [(ROOT / words[1]).exists() for words in (main, tests)] == [True, True]
    for words in (["solve", ROOT / main[3]], *(words[1:] for words in others)):
        assert odesta(
            *words, *(["--time-limit", "2", "--set", "sectors.placements=4"] if words[0] == "solve" else [])
        ).returncode in (0, 3)
    assert (tmp_path / "out" / "stockholm-19r" / "design.png").exists()


def test_the_commands_for_the_day(odesta):
    lines = [shlex.split(line)[1:] for line in blocks("sh", "day.md")[0].splitlines()]
    quick = ["--time-limit", "1", "--set", "cuts.kind=strips", "--set", "cuts.min_aspect=0"]
    assert [odesta(*words, *quick, "--set", "plan.step_min=480").returncode for words in lines] == [0, 0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r'(?:\]\(|src=")([^)"#]+)', page.read_text()):
        assert (page.parent / target).exists(), target


def test_every_key_is_in_the_manual():
    names = ("cases.md", "routes.md", "voronoi.md", "traffic.md", "day.md")
    page = "".join((ROOT / "docs" / name).read_text() for name in names)
    assert [key for key in all_keys() if not re.search(rf"\b{key[-1]}\b", page)] == []


def test_every_function_of_the_formulation_exists():
    source = "".join(path.read_text() for path in (ROOT / "odesta" / "mip").glob("*.py"))
    section = (
        (ROOT / "docs" / "formulation.md").read_text().split("## Constraints")[1].split("## Corrections")[0]
    )
    names = set(re.findall(r"`(?:\w+\.)?(\w+)`", section)) - {"max_detour"}
    assert len(names) > 20
    assert {name for name in names if f"def {name}(" not in source} == set()
