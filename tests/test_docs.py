import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
@pytest.mark.slow
def test_a_pages_examples_run_and_their_assertions_hold(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_bytes((ROOT / "comparisons" / "ports" / "numpy_port.py").read_bytes())
    Path("molecules.py").write_text(examples(ROOT / "docs" / "own-pde.md")[0], "utf-8")
    names = {"__name__": "example"}
    exec(compile("\n".join(examples(page)), page.name, "exec"), names)
    if page.name == "ports.md":
        names["test_port"]("waveform", tmp_path)
        names["test_waveform"]()


@pytest.mark.slow
def test_the_figure_guides_commands_run(cli):
    Path("molecules.py").write_text(examples(ROOT / "docs" / "own-pde.md")[0], "utf-8")
    (block,) = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "figure.md").read_text("utf-8"), re.DOTALL)
    tune, sweep, plot = block.replace("\\\n", "").replace("pdecode ", "").splitlines()
    assert [cli(line).status for line in (f"{tune} --words 64", sweep.replace("10000", "64"), plot)] == [0, 0, 0]
    assert Path("molecules.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("comparisons/*/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for path, anchor in re.findall(r'(?:\]\(|src=")(?!https?:)([^)#"]*)#?([^)"]*)', page.read_text("utf-8")):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


@pytest.mark.parametrize(
    ("language", "source"),
    [("py", "pyside/pdecode/decoders/algorithm_1.py"), ("julia", "julia_ref/src/gradient_flow.jl")],
)
def test_algorithm_1_is_quoted_as_it_stands(language, source):
    page = (ROOT / "docs" / "algorithm-1.md").read_text("utf-8")
    (quoted,) = re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)
    code = (ROOT / source).read_text("utf-8")
    assert [line for line in quoted.splitlines() if line not in code] == []
