"""One of a scenario's several buyers."""

from collections.abc import Iterator, Mapping

MOST_BUYERS = 2_000
ONLY_BUYER = "buyer"  # the name in results when a scenario lists no buyers

Value = str | float | None


class Buyer(Mapping[str, Value]):
    """A frozen mapping with the buyer's `name`, its `demand` and the keys that it overrides."""

    def __init__(self, values: Mapping[str, Value]) -> None:
        self._values = dict(values)

    @property
    def name(self) -> str:
        return str(self._values["name"])

    def __getitem__(self, key: str) -> Value:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)
