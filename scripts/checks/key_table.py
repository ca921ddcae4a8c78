"""Print the table of keys for docs/inputs.md from their declaration."""

from carbonlot.scenario import KEYS


def key_table() -> str:
    lines = ["| key | symbol | unit | default | meaning |", "|---|---|---|---|---|"]
    for key in KEYS.values():
        symbol = "" if key.symbol == key.name else f"`{key.symbol}`"
        default = "**required**" if key.required else str(key.default).lower().removesuffix(".0")
        if key.kind == "buyers":
            default = "none"
        name = f"`{key.name}`"
        if key.needs_exact:
            name += " †"
        if key.per_buyer:
            name += " ᵇ"
        lines.append(f"| {name} | {symbol} | {key.unit} | {default} | {key.meaning} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(key_table())
