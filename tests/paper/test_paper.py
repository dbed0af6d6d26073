import csv
import os
import subprocess
import sys

import mpmath as mp
import pytest
from support import assert_close

import chebfrac
from chebfrac._cli import main
from chebfrac._paper import results


def test_table_1():
    with mp.workdps(30):
        for row in results.table():
            t = mp.mpf(row.t)
            assert abs(row.computed - 24 * mp.rgamma(5 - t**2 / 2) * t ** (4 - t**2 / 2)) < 5e-15


def test_true_values():
    true = [0.18565103600312000, -1.0384699234849168, 0.99165486038234235, -1.1398315652282365]
    true += [0.26694516683214951, 0.46257957431799024, 0.71533513059962718, 0.20024872772737800]
    assert_close([value.computed for value in results.values()], true, 1e-14)


def test_reproduce(tmp_path):
    environment = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    command = [sys.executable, "-W", "error"]
    for module in "matplotlib._fontconfig_pattern", "matplotlib._mathtext", "pyparsing.util":
        command += ["-W", f"ignore::DeprecationWarning:{module}"]  # as in pyproject.toml
    command += ["-m", "chebfrac", "reproduce", "--out", "a/b"]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert "0.266945166832" in printed
    assert printed.count("satisfied") == 4
    figures = {f"figure{k}.{suffix}" for k in (1, 2, 3) for suffix in ("png", "pdf")}
    assert set(os.listdir(tmp_path / "a/b")) == figures | {"table1.csv", "table1.tex"}
    rows = list(csv.DictReader((tmp_path / "a/b/table1.csv").read_text().splitlines()))
    assert_close(float(rows[5]["computed"]), 0.18565103600312)


def test_version_and_a_bad_folder(capsys, tmp_path):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert chebfrac.__version__ in capsys.readouterr().out
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit):
        main(["reproduce", "--out", str(tmp_path / "file")])
    assert "cannot write" in capsys.readouterr().err
