"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import dfscomm
from dfscomm.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def examples(language):
    found = {
        path.name: re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
        for path, text in sorted(PAGES.items())
    }
    return [pytest.param("".join(blocks), id=name) for name, blocks in found.items() if blocks]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("source", examples("python"))
def test_python_examples(source):
    assert "assert" in source
    exec(source, {})


@pytest.mark.parametrize("lines", examples("console"))
def test_console_examples(lines):
    for line in lines.splitlines():
        assert main(shlex.split(line.removeprefix("$ dfscomm "))) == 0, line


@pytest.mark.parametrize("content", examples("json"))
def test_the_noise_file_example(content):
    Path("noise.json").write_text(content)
    with pytest.warns(dfscomm.SnappedNoiseWarning):
        assert dfscomm.noise_group("noise.json").order == 24


def test_links():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            linked = (path.parent / target).resolve() if target else path
            assert linked.exists(), (path.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
