"""The report of a backtest: scores, alerts on the signal, mistakes close up, and how early it could warn."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from foreshape.evaluation import Backtest, earliness, mean_f1
from foreshape.evaluation.intervals import CONFIDENCE, share_interval
from foreshape.evaluation.reliability import Reliability
from foreshape.evaluation.tables import headline, tables
from foreshape.formatting import counted, formatted
from foreshape.progress import Progress
from foreshape.recording import Recording
from foreshape.reports.corridors import add_corridors, labelled_examples
from foreshape.reports.events import outcome_figure, score_table
from foreshape.reports.overview import LOOKS, MAX_CHANNELS, Stretch, judged_stretches, overview, spread
from foreshape.reports.page import BLUE, INK, MUTED, ORANGE, Report, thin
from foreshape.times import to_iso

_MAX_CLOSE_UPS = 9


def backtest_report(result: Backtest, source: str = "", progress: Progress | None = None) -> Report:
    report = Report(f"Backtest on {source}" if source else "Backtest", headline(result))
    if result.labels:
        _add_headlines(report, result)
    add_scores(report, result)
    add_details(report, result, progress)
    if not all(pattern.expect for pattern in result.model.patterns):
        add_corridors(
            report, result.model, labelled_examples(result.model, result.recording, result.labels or [])
        )
    return report


def _add_headlines(report: Report, result: Backtest) -> None:
    kinds = judged_stretches(result)
    known = [
        label for label in result.labels or () if label[2] in {pattern.name for pattern in result.patterns}
    ]
    report.facts(
        {
            "Match F1": formatted(mean_f1(result.alerts, known, "matched", result.recording.times), ".3f"),
            "Early F1": formatted(mean_f1(result.alerts, known, "forming", result.recording.times), ".3f"),
            "Hits": len(kinds["hit"]),
            "Misses": len(kinds["miss"]),
            "False alarms": len(kinds["false alarm"]),
        }
    )


def add_scores(report: Report, result: Backtest) -> None:
    report.text(*result.notes)
    for table in tables(result):
        report.table([name[0].upper() + name[1:] for name in (table.title, *table.header[1:])], table.rows)


def add_details(report: Report, result: Backtest, progress: Progress | None) -> None:
    """The alerts on the signal, the mistakes, the trade between earliness and precision, and calibration."""
    kinds = judged_stretches(result)
    for pattern in result.patterns:
        if pattern.outcome:
            report.section(f"{pattern.name} against {pattern.outcome.event}")
            report.table(*score_table({pattern.name: pattern.outcome.score}))
            report.plot(
                outcome_figure(pattern.outcome), "Each mark is on the tick at which the prediction is made."
            )
    report.section("The recording")
    caption = "Each mark is above the middle of its stretch. Drag to zoom."
    if len(thin(result.recording.values[:, 0])) < len(result.recording):
        caption += " The signal is thinned to its peaks and dips."
    if len(result.recording.files) > 1:
        caption += " The files lie end to end, parted by dotted lines."
    report.plot(overview(result.recording, kinds), caption)
    for kind, heading in (
        ("miss", "Misses"),
        ("false alarm", "False alarms"),
        ("hit", "Hits"),
        ("match", "Matches"),
    ):
        if kinds.get(kind):
            report.section(heading)
            _add_stretches(report, result.recording, kinds[kind], kind)
    if result.labels:
        _add_trades(report, result, progress)
    if result.reliability:
        _add_calibration(report, result.reliability)


def _add_stretches(report: Report, recording: Recording, stretches: Sequence[Stretch], kind: str) -> None:
    mistakes = kind in ("miss", "false alarm")
    most = _MAX_CLOSE_UPS if mistakes else 6
    drawn = spread(stretches, most)
    if len(drawn) < len(stretches):
        report.text(f"{len(drawn)} of {len(stretches):,}, spread over the recording.")
    report.gallery(
        (
            f"{one.pattern}, ticks {recording.rows(one.start, one.end, ' to ')}",
            _close_up(recording, one, LOOKS[kind][0]),
        )
        for one in drawn
    )
    if kind == "hit":
        return
    times, several = recording.times, len(recording.files) > 1
    header = [
        "Pattern",
        *["File"] * several,
        "Start",
        "End",
        *["Time"] * (times is not None),
        "Degree",
        *["Why"] * (kind == "miss"),
    ]
    rows = (
        [
            one.pattern,
            *[(file := recording.file_at(one.start)).name] * several,
            one.start - file.start,
            one.end - file.start,
            *([] if times is None else [to_iso(times[max(one.start, 0)])]),
            formatted(one.degree, ".2f"),
            one.why,
        ][: len(header)]
        for one in stretches
    )
    report.table(header, rows)


def _close_up(recording: Recording, stretch: Stretch, shade: str) -> go.Figure:
    context = (stretch.end - stretch.start) // 2 + 5
    first = recording.file_at(stretch.start).start
    stop = next((file.start for file in recording.files if file.start > first), len(recording))
    around = np.arange(max(first, stretch.start - context), min(stop, stretch.end + context + 1))
    around = around[thin(recording.values[around, 0], 800)]
    inside = (around >= stretch.start) & (around <= stretch.end)
    beside = (around <= stretch.start) | (around >= stretch.end)
    figure = go.Figure()
    for place, name in enumerate(recording.channels[:MAX_CHANNELS]):
        for drawn, color, width in ((beside, MUTED, 1), (inside, shade, 2)):
            style = {"color": color, "width": width, "dash": ("solid", "dash", "dot", "dashdot")[place]}
            values = np.where(drawn, recording.values[around, place], np.nan)
            figure.add_scatter(
                x=around - first, y=values, mode="lines", line=style, name=name, showlegend=color == shade
            )
    several = len(recording.channels) > 1
    return figure.update_layout(
        showlegend=several, xaxis_title="tick", yaxis_title=None if several else recording.channels[0]
    )


def _add_trades(report: Report, result: Backtest, progress: Progress | None) -> None:
    trades = {name: trade for name, trade in earliness.trades(result, progress).items() if any(trade)}
    if not trades:
        return
    report.section("Earliness against precision")
    report.text(
        "Rigid patterns were run again, warning at other moments. The star is the present warning, and the "
        "square is the match, which waits past the end in case a better one follows. "
        "Precision is the share of alerts that were right; found, the share of "
        "occurrences that got one."
        + (
            f" These runs cover {earliness.MAX_TICKS:,} ticks."
            if len(result.recording) > earliness.MAX_TICKS
            else ""
        )
    )
    if any(check.progress < 1 for check in result.model.checks):
        report.text(
            "A pattern with a check warns only where that was trained. For other moments, learn it again "
            "with another `warn=` or `false_warning_cost=`."
        )
    report.gallery(((name, _trade_figure(trade)) for name, trade in list(trades.items())[:24]), height=320)
    rows = [
        [name, f"{least:.0%}", *(f"{share:.0%}" for share in point)]
        for name, trade in trades.items()
        if len(trade.filtered) > 1
        for least, point in trade.filtered
    ]
    if rows:
        report.text("What is left of the present warnings, when only those of some probability are heeded:")
        report.table(["Pattern", "Least probability", "Seen", "Precision", "Found"], rows)


def _add_calibration(report: Report, found: Reliability) -> None:
    stated = [own.probability for own in found.bins]
    shares = np.array([own.matched / own.warnings for own in found.bins])
    low, high = np.array([share_interval(own.matched, own.warnings) for own in found.bins]).T
    figure = go.Figure()
    for name, heights, style in (
        ("as stated", [0, 1], {"color": INK, "dash": "dot", "width": 1}),
        (f"base rate, {found.base_rate:.0%}", [found.base_rate] * 2, {"color": ORANGE, "dash": "dash"}),
    ):
        figure.add_scatter(x=[0, 1], y=heights, mode="lines", line=style, name=name)
    figure.add_scatter(
        x=stated,
        y=shares,
        error_y={"array": high - shares, "arrayminus": shares - low, "color": BLUE, "thickness": 1},
        text=[counted(own.warnings, "warning") for own in found.bins],
        hovertemplate="%{text}: %{y:.0%} matched<extra></extra>",
        mode="lines+markers",
        line={"color": BLUE},
        marker={"size": 9},
        name="warnings",
    )
    axis = {"tickformat": ".0%", "range": [-0.02, 1.04]}
    figure.update_layout(
        xaxis=axis | {"title": "stated probability"}, yaxis=axis | {"title": "share that matched"}
    )
    report.section("Calibration")
    report.plot(
        figure,
        f"{counted(found.warnings, 'warning')} of all patterns, in fifths of the scale, with "
        f"{CONFIDENCE:.0%} intervals. The calibration error is {found.error:.3f}.",
        height=380,
    )


def _trade_figure(trade: earliness.Trade) -> go.Figure:
    figure = go.Figure()
    figure.add_scatter(
        x=[1, 1], y=[0, 1.08], mode="lines", line={"color": INK, "width": 1, "dash": "dot"}, name="complete"
    )
    # The second has larger, open marks, so that it hides nothing where both are equal.
    for measure, shade, dash, form, scale in (
        ("precision", BLUE, "solid", "", 1),
        ("found", ORANGE, "dash", "-open", 1.7),
    ):
        points = [(point, "circle", 6) for point in trade.others if point != trade.own]
        points += [(trade.own, "star", 12)] if trade.own else []
        points = sorted(points) + ([(trade.match, "square", 9)] if trade.match else [])
        figure.add_scatter(
            x=[point.seen for point, _, _ in points],
            y=[getattr(point, measure) for point, _, _ in points],
            mode="lines+markers",
            marker={
                "symbol": [symbol + form for _, symbol, _ in points],
                "size": [size * scale for _, _, size in points],
                "opacity": 1,
            },
            line={"color": shade, "dash": dash},
            name=measure,
        )
    return figure.update_layout(
        xaxis={"title": "median share of the occurrence seen", "tickformat": ".0%", "rangemode": "tozero"},
        yaxis={"tickformat": ".0%", "range": [0, 1.1]},
    )
