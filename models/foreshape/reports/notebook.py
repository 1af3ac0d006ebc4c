"""The short summary and the picture that `Displayed` objects show."""

from html import escape

from foreshape.evaluation import Backtest
from foreshape.evaluation.tables import Table, headline, tables
from foreshape.formatting import counted
from foreshape.model import Model
from foreshape.names import listed
from foreshape.recording import Recording
from foreshape.reports.plots import plot
from foreshape.reports.still import still
from foreshape.times import to_iso
from foreshape.trainers import discovery
from foreshape.trainers.result import TrainerResult
from foreshape.trainers.segmentation.result import Segmentation

_MAX_LINES = 12  # of sentences, or of a table
_MAX_SENTENCE = 400

Subject = Model | TrainerResult[object] | discovery.Result | Segmentation | Backtest | Recording


def as_text(subject: Subject) -> str:
    sentences, found = _summary(subject)
    for table in found:
        widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
        rows = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in (table.header, *table.rows))
        sentences += ["", table.title, *rows]
    return "\n".join(sentences)


def as_html(subject: Subject) -> str:
    def row(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    (first, *rest), found = _summary(subject)
    parts = ["<p>" + "<br>".join([f"<b>{escape(first)}</b>", *map(escape, rest)]) + "</p>"]
    for title, header, rows in found:
        parts.append(
            f"<table>{row([title, *header[1:]], 'th')}{''.join(row(own, 'td') for own in rows)}</table>"
        )
    parts.append(f'<img src="{still(plot(subject))}" alt="{escape(first)}" style="max-width:100%">')
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'  # a $ in a name is no formula


def _summary(subject: Subject) -> tuple[list[str], list[Table]]:
    found = tables(subject) if isinstance(subject, Backtest) else []
    sentences = [
        own if len(own) <= _MAX_SENTENCE else f"{own[:_MAX_SENTENCE]}..." for own in _sentences(subject)
    ]
    if len(sentences) > _MAX_LINES:  # a summary ends with what to expect, so the middle goes
        half = _MAX_LINES // 2
        sentences[half:-half] = [f"... {counted(len(sentences) - _MAX_LINES, 'more sentence')} ..."]
    if any(len(table.rows) > _MAX_LINES for table in found):
        sentences.append(f"These are the first {_MAX_LINES} patterns.")
    return sentences, [table._replace(rows=table.rows[:_MAX_LINES]) for table in found]


def _sentences(subject: Subject) -> list[str]:
    if isinstance(subject, Recording):
        files = f" in {len(subject.files):,} files" if len(subject.files) > 1 else ""
        times = subject.times
        span = "" if times is None or not len(times) else f", from {to_iso(times[0])} to {to_iso(times[-1])}"
        return [
            f"Recording of {counted(len(subject), 'tick')}{files} of {listed(subject.channels)}{span}",
            *subject.notes,
        ]
    if isinstance(subject, Backtest):
        return [headline(subject), *subject.notes]
    if isinstance(subject, Segmentation):
        return [subject.summary]
    if isinstance(subject, discovery.Result):
        return subject.summary()
    model = subject if isinstance(subject, Model) else subject.model
    names = listed([pattern.name for pattern in model.patterns])
    return [
        f"Model {model.name} ({model.version}) watches {listed(model.channels)} for {names}",
        *(model.training.summary if model.training else ()),
    ]
