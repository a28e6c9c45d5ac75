"""Further accepted sets, renamed images, the Markdown summary, and an update that changes nothing."""

from pathlib import Path

import pytest
from samples import load, noise, save


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def trees(here):
    for name, seeds in {"same": (1, 1), "changed": (2, 3), "new": (4, None), "gone": (None, 5)}.items():
        for folder, seed in zip(("actual", "golden"), seeds, strict=True):
            if seed:
                save(f"{folder}/{name}.png", noise(seed=seed))


def statuses(finished):
    return {Path(pair["actual"]).stem: (pair["status"], pair["expected"]) for pair in finished.json["pairs"]}


def test_also(cli, refused, trees):
    for path, seed in {"mac/changed": 9, "golden/linux/changed": 2, "mac/new": 4, "mac/unused": 6}.items():
        save(f"{path}.png", noise(seed=seed))
    assert statuses(cli("compare actual golden --also mac --also golden/linux --json", status=1)) == {
        "same": ("pass", "golden/same.png"),
        "changed": ("pass", "golden/linux/changed.png"),
        "new": ("pass", "mac/new.png"),
        "gone": ("missing", "golden/gone.png"),
    }
    assert "it matches mac/new.png" in cli("compare actual/new.png golden/ --also mac").out
    assert "no folder" in refused("compare actual golden --also typo")


def test_an_update_never_changes_an_also_folder(cli, trees):
    other = save("mac/new.png", noise(seed=9))
    assert statuses(cli("compare actual golden --also mac --json", status=1))["new"] == ("fail", "mac/new.png")
    cli("compare actual golden --also mac --update")
    assert (load("mac/new.png") == other).all() and (load("golden/new.png") == noise(seed=4)).all()


def test_a_renamed_golden(cli, trees):
    save("actual/deep/renamed.png", noise(seed=5) ^ 1)
    assert "renamed" not in cli("compare actual golden", status=1).out.replace("renamed.png", "")
    finished = cli("compare actual golden --perceptual", status=1)
    assert "new deep/renamed.png: it seems to be gone.png, renamed" in finished.out
    assert "missing gone.png: it seems to have been renamed to deep/renamed.png" in finished.out


def test_a_dry_run_lists_what_an_update_then_does(cli, trees):
    before, line = contents(), "compare actual golden --update --prune --diff diffs --html report.html"
    listed = cli(f"{line} --dry-run").out.splitlines()
    pairs = cli(f"{line} --dry-run --json").json["pairs"]
    assert contents() == before and not any(pair["updated"] or pair["pruned"] for pair in pairs)
    assert listed[:3] == [
        "would replace golden/changed.png",
        "would delete golden/gone.png",
        "would write golden/new.png",
    ]
    assert [path for pair in pairs for path in pair["would_delete"]] == ["golden/gone.png"]
    cli(line)
    changed = {str(path) for path, _ in contents().items() ^ before.items() if path.parent.name == "golden"}
    assert changed == {each.split()[-1] for each in listed[:3]}


def test_markdown_is_appended_and_names_stay_text(cli, trees):
    from markdown_it import MarkdownIt

    hostile = "a|b `c` <img src=x> [d](e) *f* @g.png"
    save(f"actual/{hostile}", noise(seed=7))
    Path("summary.md").write_text("An earlier step's.")
    cli("compare actual golden --markdown summary.md", status=1)
    tokens = MarkdownIt().enable("table").parse(Path("summary.md").read_text())
    inline = [[(child.type, child.content) for child in token.children] for token in tokens if token.children]
    assert inline[:2] == [[("text", "An earlier step's.")], [("text", "Golden check failed")]]
    assert inline[2][0][1].startswith("4 of 5 images failed") and [("code_inline", hostile)] in inline
    assert sum(token.type == "tr_open" for token in tokens) == 5


def test_errors_by_sigma_are_shown_when_asked_for(cli, trees):
    line = "compare actual/changed.png golden/changed.png"
    assert "by sigma" not in cli(line, status=1).out and "by sigma" in cli(f"{line} --scales", status=1).out
    assert len(cli(f"{line} --json", status=1).json["pairs"][0]["scales"]) == 5
