import shutil
from pathlib import Path

import pandas as pd
import pytest

from carbonlot.bundled import data_file
from carbonlot.paper import tables


def test_the_whole_paper_is_reproduced(run, either_method):
    ran = run(f"reproduce --out paper --json --method {either_method}")
    checks = ran.json["checks"]
    assert ran.code == 0 and len(checks) == 16 * 6 + 5 * 6 + 13 + 25 * 8 + 14
    assert all(abs(c["computed"] - c["printed"]) <= c["tolerance"] for c in checks)
    slips = [(slip["as_printed"], slip["corrected"]) for slip in ran.json["slips"]]
    assert slips[0] == pytest.approx((3_404_369, 3_246_283), abs=1)
    assert slips[1] == pytest.approx((3_246_283, 2_571_597), abs=1)
    assert slips[2] == pytest.approx((20_351.77, 828.4), abs=0.01)
    assert slips[3][0] == pytest.approx(-4_138, abs=1) and slips[3][1] > 0
    assert slips[4][0] / slips[4][1] == pytest.approx(1 - 1 / 4, abs=0.01)  # short by D/P

    written = {path.name for path in Path("paper").iterdir()}
    assert written >= {f"table{k}.csv" for k in range(1, 9)} | {"section4.csv", "figure2.png"}
    curve = pd.read_csv("paper/figure2.csv")
    assert round(curve.loc[curve["cost"].idxmin(), "T"], 5) == 0.0859


def test_a_miss_is_exit_1(run, monkeypatch):
    shutil.copytree(data_file("paper"), "paper")
    for name, right, wrong in [("table1", "3246283", "3246285"), ("tables4to8", "-40,9", "-40,8")]:
        file = Path(f"paper/{name}.csv")
        file.write_text(file.read_text().replace(right, wrong, 1))
    monkeypatch.setattr(tables, "data_file", Path)
    ran = run("reproduce")
    assert ran.code == 1 and "351 of 353" in ran.out and "3246285" in ran.out
