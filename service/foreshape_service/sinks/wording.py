"""An alert in words for a person. Clock times are in the service's own zone, which TZ sets."""

import re
from datetime import datetime
from urllib.parse import quote

from foreshape.alerts import Alert
from foreshape.formatting import counted, duration

# What some chat reads as markup, a mention, a link or a template. Within a word, none reads _ as that.
_ACTIVE = re.compile(r"[<>@&#*~`|\\\[\]{}]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|=(?=\?)")
_FULL_WIDTH = 0xFEE0
_REASONS = {
    "diverged": "the signal took another course",
    "gap": "values were missing",
    "model changed": "the model was changed",
    "silence": "the stream fell silent",
}


def inert(name: str) -> str:
    """A user's text, with full-width look-alikes for such characters. They are safe in every format."""
    printable = "".join(own if own.isprintable() else " " for own in name)
    return _ACTIVE.sub(lambda found: chr(ord(found[0]) + _FULL_WIDTH), printable)


def link_to(alert: Alert, base: str) -> str:
    return f"{base}/#/occurrence?id={quote(alert.id, safe='')}"


def headline(alert: Alert) -> str:
    verb = "is forming" if alert.status == "forming" else alert.status
    return f"{inert(alert.pattern)} {verb} in {inert(alert.stream)}"


def sentence(alert: Alert) -> str:
    details = {"forming": _forming, "matched": _matched, "faded": _faded}[alert.status](alert)
    if alert.expect and alert.status != "faded":
        details += f"; it predicts {inert(alert.expect.event[:200])}"
    return f"{headline(alert)}: {details}."


def clock(time: datetime, *, beside: datetime | None = None) -> str:
    """With its date, unless that is today. `beside` another time, it leaves out what that one says."""
    local = time.astimezone()
    has_date = local.date() != (beside or datetime.now()).astimezone().date()
    return f"{local:{'%Y-%m-%d ' * has_date}%H:%M:%S{'' if beside else ' %Z'}}"


def _forming(alert: Alert) -> str:
    if alert.time and alert.start_time and alert.end_time:
        words = f"for {_between(alert.start_time, alert.time)}, since {clock(alert.start_time)}"
        if alert.end_time > alert.time:
            end = clock(alert.end_time, beside=alert.start_time)
            words += f"; it ends in about {_between(alert.time, alert.end_time)}, at {end}"
    else:
        words = f"for {counted(alert.index - alert.start + 1, 'tick')}, since tick {alert.start:,}"
        if alert.end > alert.index:
            words += f"; it ends in about {counted(alert.end - alert.index, 'tick')}"
    return words if alert.probability is None else f"{words} ({alert.probability:.0%} likely to match)"


def _matched(alert: Alert) -> str:
    if alert.start_time and alert.end_time:
        span = f"from {clock(alert.start_time)} to {clock(alert.end_time, beside=alert.start_time)}"
        return f"it lasted {_between(alert.start_time, alert.end_time)}, {span}"
    ticks = counted(alert.end - alert.start + 1, "tick")
    return f"it lasted {ticks}, from tick {alert.start:,} to {alert.end:,}"


def _faded(alert: Alert) -> str:
    when = clock(alert.time) if alert.time else f"tick {alert.index:,}"
    return f"the warning was withdrawn at {when}, because {_REASONS[alert.reason or 'diverged']}"


def _between(start: datetime, end: datetime) -> str:
    return duration((end - start).total_seconds())
