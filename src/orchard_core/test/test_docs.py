import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
MODEL_CARD = ROOT / "src/orchard_core/orchard/perception/detector.md"
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    *sorted((ROOT / "docs").glob("*.md")),
    ROOT / "training/README.md",
    MODEL_CARD,
]
EXAMPLES = [example for page in PAGES for example in re.findall(r"```python\n(.*?)```", page.read_text(), re.S)]


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_each_example_prints_what_its_comments_say(example, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)", example, re.M) != []


def test_links_lead_somewhere():
    links = [(page, *link) for page in PAGES for link in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text())]
    assert len(links) > 10
    assert [
        link for page, link, heading in links if not leads_somewhere(page.parent / link if link else page, heading)
    ] == []


def leads_somewhere(path, heading):
    if not heading or not path.exists():
        return path.exists()
    titles = re.findall(r"^#+ (.*)", path.read_text(), re.M)
    return heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
