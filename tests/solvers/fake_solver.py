"""A bad solver that speaks AMPL's protocol: python fake_solver.py BEHAVIOUR FILE.nl ..."""

import os
import re
import sys
from pathlib import Path


def main(behaviour, *arguments):
    problem = next((Path(a) for a in arguments if a.endswith(".nl")), None)
    if problem is None:
        print("Fake 3.14.0 ASL(20240101)")
        return
    if behaviour == "crashes":
        os._exit(139)
    if behaviour == "is silent":
        return
    text = problem.read_text()
    variables, rows = map(int, text.splitlines()[1].split()[:2])
    guesses = re.split(r"^x\d+.*\n", text, flags=re.MULTILINE)[1].splitlines()[:variables]
    start = [float(line.split()[1]) for line in guesses]
    values = {
        "gives no values": [],
        "gives NaN": [float("nan")] * variables,
        "gives zeros": [0.0] * variables,
        "gives a dearer plan": [1.002 * x for x in start],
    }.get(behaviour, start)
    code = {"says infeasible": 200, "runs out of iterations": 400}.get(behaviour, 0)
    lines = ["Fake", "", "Options", 3, 1, 1, 0, rows, 0, variables, len(values), *values]
    answer = "\n".join(map(str, [*lines, f"objno 0 {code}", ""]))
    problem.with_suffix(".sol").write_text("?" if behaviour == "writes nonsense" else answer)


if __name__ == "__main__":
    main(*sys.argv[1:])
