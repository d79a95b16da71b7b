"""The manual's examples run and print what it shows, its links hold, and it lists every key and rule."""

import re
import shlex
import sys
import tomllib
from pathlib import Path

import pytest

from navigation_files import arinc_file, arinc_lines
from odesta import load_case, solve
from odesta.case.error_messages import all_keys
from odesta.rules.assessment import FOREST_RULES, ROUTE_RULES, SECTOR_RULES

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
RULES = [*ROUTE_RULES, *FOREST_RULES, *(rule for group in SECTOR_RULES.values() for rule in group.rules)]

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def scripts(monkeypatch):
    """Let a test import the modules of scripts/."""
    monkeypatch.setattr(sys, "path", [str(ROOT / "scripts"), *sys.path])


def text_of(name):
    (page,) = (page for page in PAGES if page.name == name)
    return page.read_text("utf-8")


def blocks(language, name):
    return re.findall(rf"```{language}\n(.*?)```", text_of(name), re.S)


def commands(name):
    return [shlex.split(line, comments=True) for line in "".join(blocks("sh", name)).splitlines()]


def stable_lines(output):
    """Return the lines of a command's output, without its seconds, its padding and its tables' rules."""
    lines = re.sub(r"[\d.]+ s\b|─", "", output).splitlines()
    return [" ".join(line.split()) for line in lines if line.strip()]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "code", [pytest.param(code, id=page.name) for page in PAGES for code in blocks("python", page.name)]
)
def test_python_examples(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert "optimal" in capsys.readouterr().out


def test_the_example_case():
    assert solve(load_case(tomllib.loads(blocks("toml", "write-a-case.md")[0])), time_limit=2).design


def test_the_tutorial_prints_what_it_shows(odesta, tmp_path, scripts):
    import tutorial_steps

    tutorial_steps.save_files(tmp_path)
    steps = tutorial_steps.commands()
    assert [["odesta", *arguments] for arguments, _ in steps] == commands("tutorial.md")
    for (arguments, shown), code in zip(steps, (0, 1, 0), strict=True):
        run = odesta(*arguments)
        assert (run.returncode, stable_lines(run.stdout)) == (code, stable_lines(shown))
    for path in re.findall(r"`(out/\S+)`", text_of("tutorial.md")):
        assert (tmp_path / path).exists(), path


def test_the_readme_commands(odesta, tmp_path):
    main, tests, *others = commands("README.md")
    assert [(ROOT / words[1]).exists() for words in (main, tests)] == [True, True]
    arinc_file(tmp_path, [line.replace("RW18 ", "RW16R").replace("RW36 ", "RW34L") for line in arinc_lines()])
    quick = {
        "solve": ["--time-limit", "2", "--set", "sectors.placements=4"],
        "compare": ["--time-limit", "1"],
    }
    for words in (["solve", ROOT / main[3]], *(words[1:] for words in others)):
        assert odesta(*words, *quick.get(words[0], [])).returncode in (0, 3)
    assert (tmp_path / "out" / "stockholm-19r" / "design.png").exists()


@pytest.mark.parametrize("name", ["plan-the-day.md", "delay-flights.md"])
def test_the_commands_for_the_day(odesta, name):
    quick = ["--time-limit", "1", "--set", "cuts.kind=strips", "--set", "cuts.min_aspect=0"]
    for words in commands(name):
        assert odesta(*words[1:], *quick, "--set", "plan.step_min=480").returncode == 0


def test_the_commands_for_timed_arrivals(odesta):
    init, *others = commands("timed-arrivals.md")
    assert odesta(*init[1:]).returncode == 0
    quick = [
        "--set",
        "method=routes",
        "--set",
        "routes.refine=false",
        "--set",
        "preset=paper",
        "--time-limit",
        "3",
    ]
    assert [odesta(*words[1:], *quick).returncode for words in others] == [0, 0, 0]


@each_page
def test_links(page):
    for path, anchor in re.findall(r'(?:\]\(|src=")([^)"#]*)#?([^)"]*)', page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [
        page for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in text_of("README.md")
    ] == []


@each_page
def test_every_module_that_is_named_exists(page):
    paths = re.findall(r"[\w/]+\.py\b", page.read_text("utf-8"))
    assert [path for path in paths if not ((ROOT / path).exists() or (ROOT / "odesta" / path).exists())] == []


def test_every_name_in_the_page_for_contributors_is_in_the_code():
    source = " ".join(path.read_text("utf-8") for path in (ROOT / "odesta").rglob("*.py"))
    names = re.findall(r"`@?([A-Za-z_][\w.]*)[`(]", text_of("contributing.md"))
    words = {word for name in names if not name.endswith((".py", ".toml")) for word in name.split(".")}
    assert words - set(re.findall(r"\w+", source)) == {"chromium", "chromedriver", "NUMBA_CACHE_DIR"}


def test_every_key_is_in_the_reference():
    keys = {".".join(key) for key in all_keys()}
    tables = {key.rpartition(".")[0] for key in keys}
    first_cells = " ".join(re.findall(r"(?m)^\|(.*?)\|", text_of("case-keys.md").split("## Study files")[0]))
    listed = set(re.findall(r"`(.*?)`", first_cells))
    assert listed - tables == keys - tables


def test_every_rule_is_in_the_reference():
    tables = text_of("rules.md").split("## Routes")[1].split("## Taskload")[0]
    assert set(re.findall(r"(?m)^\| `(\w+)` \|", tables)) == {rule.name for rule in RULES}


def test_every_rule_has_a_panel_whose_design_breaks_it(scripts):
    import rule_examples

    broken = set()
    for sheet, examples in rule_examples.SHEETS.items():
        assert f'src="images/{sheet}"' in text_of("concepts.md")
        for example in examples:
            checks = rule_examples.breaking(example).checks
            broken |= {(check.rule.name, check.rule.label) for check in checks if check.violations}
    assert broken == {(rule.name, rule.label) for rule in RULES}


def test_the_concepts_can_be_drawn(tmp_path, monkeypatch, scripts):
    import draw_manual

    monkeypatch.setattr(draw_manual, "IMAGES", tmp_path)
    draw_manual.draw_concepts()
    shown = re.findall(r'src="images/(.*?)"', text_of("concepts.md"))
    assert {path.name for path in tmp_path.iterdir()} == set(shown)


def test_every_function_of_the_formulation_exists():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "odesta" / "mip").glob("*.py"))
    section = text_of("integer-programs.md").split("## Constraints")[1].split("## Corrections")[0]
    names = set(re.findall(r"`(?:\w+\.)?(\w+)`", section)) - {"max_detour"}
    assert len(names) > 20
    assert {name for name in names if f"def {name}(" not in source} == set()
