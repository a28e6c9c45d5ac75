"""Flags, help, and what start-up loads."""

import numpy as np
import pytest
from samples import load, noise, save

from scalespace_cli import blur
from scalespace_cli.cli.main import COMMANDS


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-s -1", "sigma must be"),
        ("-t nan", "finite"),
        ("-s inf", "finite"),
        ("-s 1/0", "a number"),
        ("-s 1 -g 2", "from 0 to 1"),
        ("-s 1 -t 1", "both"),
        ("", "no scale"),
        ("-s 1 -m splin", "did you mean 'spline'"),
        ("-s 1 -e miror", "did you mean 'mirror'"),
        ("-s 1 -m sampled -g 0", "does not use gamma"),
        ("-s 1 --order 3", "does not use order"),
        ("-s 1 -m generator --step 1", "negative weights"),
        ("-s 1 --volume -g 0.5", "3 axes"),
        ("-s 1 --range 5:1", "empty"),
        ("-s 1 --sigmas 2", "--sigma"),
        ("-s 1 -j 0", "--jobs"),
    ],
)
def test_bad_options_are_one_line_even_for_many_files(refused, options, words):
    save("in/a.png")
    save("in/b.png")
    assert words in refused(f"blur in -o out {options}")


def test_names_ignore_case_and_numbers_may_be_fractions(cli):
    image = save("in.npy", noise(dtype="float64"))
    cli("BLUR in.npy -t 7/2 -m Poisson -g 1/3 -e Constant:1/2 -o out.npy")
    assert np.array_equal(load("out.npy"), blur(image, 3.5, gamma=1 / 3, extension="constant:0.5"))


def test_version_and_help(cli, refused, backend):
    assert backend in cli("--version").out
    for name in COMMANDS:
        assert cli(f"{name} --help").out.split("\n\n")[1].strip().startswith(f"scalespace {name} ")
    assert "did you mean 'blur'" in refused("blurr")
    assert "scalespace blur" in refused("poisson in.png -t 3 -o out.png")


def test_only_what_is_needed_is_loaded(shell):
    save("in.png")

    def loaded(line):
        lines = shell(f"PYTHONPROFILEIMPORTTIME=1 scalespace {line}").stderr.splitlines()
        return {line.split("|")[-1].strip().split(".")[0] for line in lines}

    assert "click" in loaded("--help") and not {"numpy", "rich"} & loaded("--help")
    assert not {"scipy", "rich", "PIL", "tifffile", "dask", "zarr"} & loaded("blur in.png -s 9 -o out.png")


def test_shell_completion(shell):
    asked = "COMP_WORDS='scalespace blur -m de' COMP_CWORD=3 _SCALESPACE_COMPLETE=bash_complete scalespace"
    assert shell(asked).stdout == "plain,deriche\n"
