"""Numbers in sentences and tables."""


def formatted(metric: float | None, form: str = ".1%") -> str:
    """A metric for people. None is one that has no meaning, such as a share of nothing."""
    if metric is None:
        return "n/a"
    text = format(metric, form)
    return f"{metric:,.0f}" if "e+0" in text else text


def counted(count: int, noun: str) -> str:
    """As in "1 tick" and "1,200 ticks"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(seconds: float) -> str:
    """In the unit that a person would use."""
    units = (("days", 86_400, 3), ("h", 3600, 2), ("min", 60, 2), ("s", 1, 1))
    name, size = next(((name, size) for name, size, least in units if seconds >= least * size), ("ms", 1e-3))
    return f"{rounded(seconds / size)} {name}"


def rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
