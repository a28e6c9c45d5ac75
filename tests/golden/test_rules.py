from pathlib import Path

import pytest
from samples import save

from scalespace_cli import InputError
from scalespace_cli.golden.rules import Rule, combined, parse_rules

TEXT = '# Für die Uhr.\n["café/*.png"]\nmax-differing = "1%"\nignore = "1,2,3,4"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_as_editors_save_it(encoding, newline):
    (rule,) = parse_rules(TEXT.replace("\n", newline).encode(encoding))
    assert rule.settings == {"max_differing": "1%", "ignore": ["1,2,3,4"]} and rule.matches("cafe\u0301/a.png")


@pytest.mark.parametrize(
    ("pattern", "fitting", "others"),
    [
        ("*.png", ["a.png", "b/c/a.png"], ["a.jpg"]),
        ("b/*.png", ["b/a.png"], ["b/c/a.png", "c/b/a.png"]),
        ("b/**/a.png", ["b/a.png", "b/c/d/a.png"], ["a.png"]),
        ("b/", ["b/a.png", "c/b/d/a.png"], ["b.png"]),
        ("/a.png", ["a.png"], ["b/a.png"]),
        ("test[dark].png", ["test[dark].png"], ["test.png"]),
    ],
)
def test_patterns(pattern, fitting, others):
    assert list(filter(Rule(pattern, {}).matches, fitting + others)) == fitting


def test_later_rules_win_and_regions_add_up():
    rules = parse_rules(b'["a"]\nignore = [1, 1, 2, 2]\nmax-error = 1\n["b"]\nmax-error = 2\nperceptual = false')
    given = {"ignore": ("0,0,1,1",), "perceptual": True, "sensitivity": "2"}
    assert combined(given, rules) == {"ignore": ["0,0,1,1", [1, 1, 2, 2]], "max_error": 2, "perceptual": False}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (b"", "no rules"),
        (b"max-error = 1", "under no pattern"),
        (b"[*.png]", "not TOML"),
        (b"[home.png]\nmax-error = 1", "in quotes"),
        (b'["a"]\ncolour = 1', "unknown key 'colour'"),
        (b'["a"]\nperceptual = "false"', "true or false"),
        (b'["a"]\nmax-error = true', "a number"),
        (b'["a"]\nmax-error = -1', "0 or more"),
        (b'["a"]\nmax-error = 1\nmax_error = 2', "twice"),
        (b'["a"]\nignore = [[1, 2, 3]]', "four numbers"),
        (b'\n["caf\xe9"]', "line 2"),
    ],
)
def test_mistakes_are_named(text, words):
    with pytest.raises(InputError, match=words):
        parse_rules(text)


ABSURD = {
    "nested lists": ("ignore = " + "[" * 5000 + "]" * 5000, "nested too deeply"),
    "nested tables": ("ignore = " + "{a = " * 5000 + "1" + "}" * 5000, "nested too deeply"),
    "a nested region": ("ignore = " + "[" * 200 + "]" * 200, "a list of regions"),
    "a number among regions": ("ignore = [[1, 2, 3, 4], 5]", "a list of regions"),
    "a table as a region": ("ignore = [{a = 1, b = 2, c = 3, d = 4}]", "a list of regions"),
    "an escaped NUL": ('mask = "a\\u0000.png"', "NUL"),
    "a raw NUL": ('mask = "a\0.png"', "not TOML"),
    "a long number": ("max-error = " + "9" * 5000, "digits"),
}


@pytest.mark.parametrize("case", ABSURD)
def test_absurd_rules_get_one_short_line(refused, case):
    text, words = ABSURD[case]
    save("a.png")
    Path("rules.toml").write_text(f'["*"]\n{text}')
    message = refused("compare a.png a.png --rules rules.toml")
    assert words in message and len(message) < 200


def test_a_pattern_of_any_length():
    assert Rule("**/" * 5000 + "a.png", {}).matches("b/" * 30 + "a.png")
    assert not Rule("**/" * 5000 + "c.png", {}).matches("b/" * 30 + "a.png")
