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
