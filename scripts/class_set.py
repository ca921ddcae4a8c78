"""Write a different scenario for each student, and one answer key apart from them.

python scripts/class_set.py names.txt --seed 2027 --out handouts --key key.csv

A student's figures depend only on the seed, the name and the base. So a run can be repeated, and
a latecomer changes nobody else's scenario.
"""

import argparse
import random
import re
import unicodedata
from pathlib import Path

import pandas as pd

import carbonlot as cl

SPREAD = 1.5  # each figure is the base's, multiplied or divided by up to this
VARIED = (
    *("demand", "production_rate", "deterioration_rate", "setup_cost", "order_cost"),
    *("receiving_cost", "vendor_holding_cost", "buyer_holding_cost", "trip_cost", "carbon_tax"),
)
MOST_DRAWS = 50


def draw(base: cl.Scenario, student: str, seed: int) -> cl.Plan:
    """The best plan for this student's scenario. A draw that has no plan is made again."""
    chance = random.Random(f"{seed} {student}")
    for _ in range(MOST_DRAWS):
        changes = {}
        for key in VARIED:
            if usual := getattr(base, key):
                figure = usual * SPREAD ** chance.uniform(-1, 1)
                changes[key] = float(f"{figure:.3g}")  # few enough digits to type
        try:
            return cl.solve(base.replace(name=student, **changes))
        except (cl.InputError, cl.InfeasibleError) as error:
            reason = error
    raise cl.InputError(f"no scenario near the base has a plan; the last one gave: {reason}")


def answers(plan: cl.Plan) -> dict[str, float]:
    return {
        "n": plan.n,
        "T_years": round(plan.T, 5),
        "Q": round(plan.Q, 1),
        "vendor_cost": round(plan.cost.vendor, 2),
        "buyer_cost": round(plan.cost.buyer, 2),
        "cost": round(plan.cost.total, 2),
        "emissions": round(plan.emissions.total, 2),
    }


def file_names(class_list: Path) -> dict[str, str]:
    """Each student, by the name of their file."""
    try:
        text = unicodedata.normalize("NFC", class_list.read_text(encoding="utf-8-sig"))
    except UnicodeError:
        raise cl.InputError(f"{class_list} is not UTF-8 text; save it as that") from None
    students: dict[str, str] = {}
    for student in filter(None, map(str.strip, text.splitlines())):
        file = re.sub(r"\W+", "_", student.lower()) + ".toml"
        if file in students:
            raise cl.InputError(
                f"{students[file]} and {student} would share {file}; add a number to one name"
            )
        students[file] = student
    if not students:
        raise cl.InputError(f"{class_list} is empty; put one name on each line")
    return students


def write_class_set(names: Path, base: cl.Scenario, seed: int, folder: Path, key: Path) -> None:
    if key.resolve().is_relative_to(folder.resolve()):
        raise cl.InputError(f"the key would be handed out with {folder}; put it somewhere else")
    students = file_names(names)
    for path in [key, *(folder / name for name in students)]:
        if path.exists():
            raise cl.InputError(f"{path} exists; remove it, or choose another --out and --key")

    plans = {file: draw(base, student, seed) for file, student in students.items()}
    rows = [{"student": students[file], "file": file} | answers(plans[file]) for file in plans]
    for place in (folder, key.parent):
        place.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(key, index=False, encoding="utf-8-sig")  # as Excel reads accents
    for file, plan in plans.items():
        plan.scenario.save(folder / file)
    print(f"Wrote {len(plans)} scenarios in {folder}, and their answers in {key}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", type=Path, help="a text file with one student on each line")
    parser.add_argument("--seed", type=int, required=True, help="any number; a new one each year")
    parser.add_argument("--base", type=Path, help="the scenario to vary; by default the paper's")
    parser.add_argument("--out", type=Path, default=Path("handouts"), help="the students' folder")
    parser.add_argument("--key", type=Path, default=Path("answer_key.csv"), help="the answers")
    given = parser.parse_args()
    try:
        if given.base is None:
            base = cl.paper_example().replace(as_printed=False)
        else:
            base = cl.load_scenario(given.base)
        write_class_set(given.names, base, given.seed, given.out, given.key)
    except (cl.CarbonlotError, OSError) as error:
        parser.exit(2, f"error: {error}\n")
