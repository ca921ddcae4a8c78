"""The paper's numerical example."""

from carbonlot.bundled import data_file
from carbonlot.files.scenarios import load_scenario
from carbonlot.scenario import Scenario


def paper_example() -> Scenario:
    """The data of the paper's section 4, with `as_printed` on so that its tables come out."""
    return load_scenario(data_file("paper_example.toml"))
