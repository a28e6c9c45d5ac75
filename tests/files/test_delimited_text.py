import numpy as np
import pytest
from samples import CASES, noise, save

from scalespace_cli import InputError, poisson
from scalespace_cli.files.formats.delimited_text import parse_rows

PLAIN = "1 2.5 -1\n0 4 0.25\n"


@pytest.mark.parametrize(
    "data",
    [
        *(PLAIN.encode(encoding) for encoding in ("ascii", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        b"1\t2.5\t-1\r\n\r\n0\t4\t.25\r\n",
        b"1\t2,5\t-1\r0\t4\t0,25",
        b"1, 2.5, -1,\n0,4,1/4,\n,,,\n",
        b"sep=;\n1;2,5;-1\n0;4;0,25\n",
        b',"1","2.5","-1"\n,"0","4","2.5e-1"\n',
        b'1,"2,5",-1\n0,4,"0,25"\n',
        b"# a comment\nKernel 3 by 2\n1 2.5 -1  # the first row\n0 4 0.25\n",
        "Núcleo\n1 2.5 -1\n0 4 0.25".encode("cp1252"),
        "[[1, 2.5, \u22121],\n [0,\u00a04, 0.25]]".encode(),
    ],
)
def test_as_people_save_them(data):
    assert parse_rows(data).tolist() == [[1, 2.5, -1], [0, 4, 0.25]]


def test_two_columns_of_whole_numbers():
    assert parse_rows(b"1,2\n3,4").tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 2 1\n\n2 4\n", "line 3 has 2 values"),
        ("1 2 1\n2 four 2\n", "line 2: 'four'"),
        ("1 2 l\n2 4 2\n", "line 1: 'l'"),
        ("l 2 1\n2 4 2\n", "line 1: 'l'"),
        ("1,,1\n2,4,2\n", "line 1: ''"),
        ("0,25\n0,5\n0,25\n", "line 1: .* one number or two"),
        ("1 1,000\n2 3\n", "line 1: .* decimals or thousands"),
        ("2,5;3\n1.000;3\n", "line 2: .* decimals or thousands"),
        ("1 nan\n", "line 1: 'nan'"),
        ("only words\n", "neither an image nor a table"),
    ],
)
def test_ragged_or_ambiguous(text, words):
    with pytest.raises(InputError, match=words):
        parse_rows(text.encode())


@pytest.mark.parametrize(("name", "cell"), [("error-cell.csv", "#DIV/0!"), ("word-in-cell.csv", "about 0.5")])
def test_a_spoilt_first_row_is_no_title(refused, name, cell):
    save("in.png")
    assert f"line 1: {cell!r}" in refused("convolve in.png -o out.png -k", CASES / name)


@pytest.mark.parametrize(
    "text",
    ["1,2\n#N/A,4\n5,6", "1;#WERT!\n3;4", "n/a,n/a,1\n1,2,3", "1\n#REF!\n3", "#####\t2\n3\t4", "about 1 2 3\n4 5 6"],
)
def test_a_spoilt_cell_anywhere_is_named(text):
    with pytest.raises(InputError, match=r"line \d"):
        parse_rows(text.encode())


@pytest.mark.parametrize("title", ["# 1,2", "### Kernel ###", "Sobel kernel", "left,right", "#NOTE", "#####"])
def test_titles_and_comments_are_still_passed_over(title):
    assert parse_rows(f"{title}\n1,2\n3,4".encode()).tolist() == [[1, 2], [3, 4]]


def test_a_result_as_a_table(cli, refused):
    source = save("in.npy", noise(5, 6, dtype="float64"))
    for name, delimiter in {"out.csv": ",", "out.txt": None}.items():
        assert cli(f"poisson in.npy -o {name}").err == ""
        assert np.array_equal(np.loadtxt(name, delimiter=delimiter), poisson(source))
    save("colour.png", noise(5, 6, 3))
    assert "one channel" in refused("blur colour.png -s 1 -o colour.csv")
