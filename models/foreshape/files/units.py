"""Units that differ only in size, as a display that shortens its numbers mixes them in one column."""

_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0}
_PREFIXES |= {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}
_BINARY = {f"{letter}i": 1024.0**power for power, letter in enumerate("KMGTP", 1)}
_METRIC = "W Wh V A Ah VA VAh VAr var Hz Pa bar g m s J N Nm L l Ω F H lm W/m² L/min"
_DATA = "B b B/s b/s bps Bps"

SIZES: dict[str, tuple[str, float]] = {
    **{prefix + base: (base, size) for base in _METRIC.split() for prefix, size in _PREFIXES.items()},
    **{
        prefix + base: (base, size)
        for base in _DATA.split()
        for prefix, size in (_PREFIXES | _BINARY).items()
        if size >= 1
    },
    **{"cm": ("m", 0.01), "hPa": ("Pa", 100.0)},
    **dict.fromkeys(("min", "mins"), ("s", 60.0)),
    **dict.fromkeys(("h", "hour", "hours"), ("s", 3600.0)),
    **dict.fromkeys(("day", "days"), ("s", 86_400.0)),
    **{"": ("", 1.0), "K": ("", 1e3), "Mil": ("", 1e6), "Bil": ("", 1e9), "Tri": ("", 1e12)},
}
"""Each unit's base unit, and how many of those it is."""


def base_of(unit: str) -> str:
    return SIZES.get(unit, (unit,))[0]


def factors_to(target: str) -> dict[str, float]:
    """What turns each unit of the same kind into this one."""
    base, size = SIZES.get(target, (None, 1.0))
    return {unit: own / size for unit, (kind, own) in SIZES.items() if kind == base} or {target: 1.0}
