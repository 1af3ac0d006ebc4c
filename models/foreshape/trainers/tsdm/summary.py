"""A study in plain words and in metrics, and the models that carry both."""

from dataclasses import asdict
from typing import NotRequired, TypedDict

import numpy as np
from pydantic import JsonValue

from foreshape.arrays import Floats, Mask
from foreshape.evaluation.events.scores import Metrics
from foreshape.formatting import formatted
from foreshape.model import Model, Training
from foreshape.trainers.events import Ball, Embedding
from foreshape.trainers.events.chance import LEVEL, answer
from foreshape.trainers.tsdm.dimensions import Choice
from foreshape.trainers.tsdm.statistics import Statistics, cluster_statistics, formatted_p
from foreshape.trainers.tsdm.studies import Study, Tally
from foreshape.trainers.tsdm.walk import Walk


class Figures(TypedDict):
    training: Metrics
    held_out: Metrics
    verdicts: dict[str, bool | float | None]
    phase_spaces: NotRequired[list[dict[str, JsonValue]]]
    trading: NotRequired[dict[str, Metrics]]
    files: NotRequired[dict[str, dict[str, float | dict[str, float] | None]]]


def to_model(study: Study, name: str, training: Training | None = None) -> Model:
    """Make the live model of one recording of a study.

    Args:
        study: What `study` returned.
        name: The recording's name in it.
        training: A record to keep in the model, in place of the study's own.

    Returns:
        The clusters of its last window that found any. The model's `expect.record` has that recording's
        held-out metrics, and the verdicts of the whole study.
    """
    walk, verdicts = study.walks[name], study.verdicts
    record = study.held_out_of([name]).score.metrics() | {
        "seeks": "low" if study.settings.low else "high",
        "predicts": verdicts.predicts,
        "beyond_autocorrelation": verdicts.beyond_autocorrelation,
    }
    training = training or training_record(study)
    return walk.dataset.to_model(walk.latest.balls, training, record=record)


def training_record(study: Study) -> Training:
    """What a model keeps of its study."""
    parts = setting_sentences, _results, verdict_sentences, advice, trading_sentences
    summary = [line for part in parts for line in part(study)]
    settings = {"event": study.dataset.event.text} | study.settings.record()
    if study.settings.lags is not None:
        del settings["dims"], settings["delay"]
        settings["lags"] = study.dataset.embedding.record()
    return Training(trainer="tsdm", summary=summary, settings=settings, figures=figures_of(study))


def setting_sentences(study: Study) -> list[str]:
    """What was sought, how, and on which rows."""
    settings, dataset, walks = study.settings, study.dataset, list(study.walks.values())
    filters = zip(dataset.embedding.channels, dataset.sampling.filters, strict=False)
    kinds = ", ".join(f"{name} ({chosen.kind})" for name, chosen in filters if chosen.kind != "none")
    filtered = f" These inputs are seen, and shown, after a filter: {kinds}." if kinds else ""
    sought = "" if dataset.binary else "a low " if settings.low else "a high "
    lines = [
        f"Sought what precedes {sought}{dataset.event.text}, by the {settings.objective} objective, "
        f"in the l_{settings.metric:g} metric.{filtered}"
    ]
    if study.choice:
        lines.append(_choice_sentence(study.choice))
    if settings.walk:
        lines.append(
            f"Walked forward (TSDM{settings.walk}) with {sum(len(walk.fits) for walk in walks):,} windows of "
            f"{settings.window:,} rows. The model is the last one's; held-out metrics are the walk's."
        )
    for name, walk in study.walks.items():
        lines += [f"{name}: {note}" if len(walks) > 1 else note for note in walk.dataset.notes()]
    if settings.quiet:
        lines.append("The metrics count the alerts that the quiet time leaves.")
    return lines


def _choice_sentence(choice: Choice) -> str:
    chosen, hints = choice.chosen, []
    if choice.first_minimum:
        hints.append(f"mutual information suggested a delay of {choice.first_minimum}")
    if choice.unfolding:
        hints.append(f"false nearest neighbours suggested a dimension of {choice.unfolding}")
    return (
        f"Chose `dims={','.join(map(str, chosen.dims))}` and `delay={chosen.delay}`: of {len(choice.trials)} "
        f"phase spaces, the smallest that did about as well as any on the last third of the training rows"
        + "".join(f"; {hint}" for hint in hints)
        + "."
    )


def _results(study: Study) -> list[str]:
    lines = []
    if len(study.walks) == 1:
        for number, ball in enumerate(next(iter(study.walks.values())).latest.balls, 1):
            lines.append(f"Cluster {number}: {describe(ball, study.dataset.embedding)}.")
    if study.settings.union and not study.settings.walk:
        lines += [
            f"Set of dimension {dims}, {lead.lower()}: {own.sentence()}"
            for dims in study.settings.dims
            for lead, own in set_statistics(study, dims).items()
        ]
    for lead, tally in study.tallies.items():
        lines.append(f"{lead}: {tally.statistics.sentence()}")
        lines += [] if tally.score.events is None else [f"{lead}: {tally.score.sentence()}"]
    return lines + study.held_out.score.baselines()


def set_statistics(study: Study, dims: int) -> dict[str, Statistics]:
    """Of the clusters of one dimension alone, on the training and the held-out rows (Tables 8.2 and 8.3)."""
    parts: dict[str, list[tuple[Mask, Floats]]] = {"Training": [], "Held out": []}
    for walk in study.walks.values():
        dataset, channels = walk.dataset, walk.dataset.embedding.channels
        lags = np.array([lag for _, lag in dataset.embedding.coordinates])
        balls = [
            own for own in walk.latest.balls if lags[own.used].max() == (dims - 1) * study.settings.delay
        ]
        embedding = study.settings.model_copy(update={"dims": (dims,)}).embedding(channels)
        trained = dataset.excerpt(0, dataset.split, embedding, training=dataset.split).training
        for own, rows in zip(parts.values(), (trained, dataset.held_out), strict=True):
            own.append((dataset.predict(balls, rows), dataset.eventness[rows]))
    joined = {
        lead: [np.concatenate(column) for column in zip(*own, strict=True)] for lead, own in parts.items()
    }
    return {
        lead: cluster_statistics(inside, eventness, study.settings.seed)
        for lead, (inside, eventness) in joined.items()
        if len(inside)
    }


def describe(ball: Ball, embedding: Embedding) -> str:
    """A ball's centre and reach, in the channels' own units, with digits enough to tell them apart."""
    parts = []
    for name, centre, reach in zip(embedding.names, ball.centre, ball.reach, strict=True):
        if reach < np.inf:
            digits = 3 + int(np.log10(max(abs(centre) / reach, 1)))
            parts.append(f"{name} = {formatted(centre, f'.{digits}g')} +/- {formatted(reach, '.3g')}")
    return ", ".join(parts)


def verdict_sentences(study: Study) -> list[str]:
    """The two verdicts."""
    verdicts, dataset = study.verdicts, study.dataset
    rivals = f"p = {formatted(verdicts.p_beyond_autocorrelation, '.2g')}"
    rivals += f" against {len(verdicts.rivals)} whole searches on permuted events"
    if dataset.gives_itself_away:
        first = (
            "No. This is no prediction at all: the event reads only the inputs' own present or past, so it "
            "is already known when the alert comes. Make it read a later row, as in x[1]."
        )
    elif verdicts.p_predicts is None:
        first = "Not tested: no rows were held out. Lower `train=`. The training metrics prove nothing."
    elif not study.held_out.score.predictions:
        first = "No. No held-out row fell in a cluster."
    else:
        first = answer(verdicts.p_predicts)
        if verdicts.predicts and not dataset.event.horizon:
            first += " It tells the present, not the future."
    if verdicts.beyond_autocorrelation:
        second = f"Yes ({rivals})."
    elif verdicts.p_beyond_autocorrelation is not None:
        second = f"No ({rivals}). A linear forecast from the series' own past may serve as well."
    elif verdicts.predicts:
        second = "Not tested. Give `permutations=19` to repeat the whole search that often."
    else:
        second = "Not tested." if verdicts.predicts is None else "No, since it does not predict."
    return [
        f"Does the pattern predict on held-out data? {first}",
        f"Is that more than the series' own autocorrelation gives? {second}",
    ]


def advice(study: Study) -> list[str]:
    """The cases of section 6.4 that apply, where the pattern did not hold up."""
    settings, dataset = study.settings, study.dataset
    if study.verdicts.predicts and settings.objective == "mean" and (missed := _missed(study)):
        return [
            f"Advice: the clusters leave out {missed:,} training rows with events as strong as theirs, since "
            "the mean objective stops at `beta=`. To catch more, try "
            "`objective=t-test`, `beta=` or `clusters=`."
        ]
    if study.verdicts.predicts is not False or dataset.gives_itself_away:
        return []
    tips = []
    if drifting := _drifting(next(iter(study.walks.values()))):
        tips.append(
            f"the points of {drifting} lie along a line, so it drifts. Try `filters=difference` or percentage"
        )
    share = study.training.statistics.inside / study.training.score.rows
    if share > 0.5 or study.held_out.score.predictions < 5:
        size = "hold most rows" if share > 0.5 else "hold too few held-out rows to judge"
        remedy = f"a {'lower' if share > 0.5 else 'higher'} `beta=`"
        remedy = remedy if settings.objective == "mean" else f"`objective=mean` with {remedy}"
        tips.append(f"the clusters {size}. Try {remedy}")
    tips.append(
        "look at the phase space in the report. If it shows one missed cluster, try another `metric=` "
        "or `objective=`, or a higher `population=`, `gene_bits=` or `mutation=`; if several, `clusters=`; "
        "if none, more `dims=`"
    )
    tips.append(
        "there may be no pattern at all. If there is one, it may need more training rows"
        + ("" if settings.walk else ", or last only a while, which `walk=e1` or e2 would show")
        + ". Each try that you judge on the same held-out rows makes a lucky yes more likely"
    )
    return [f"Advice: {tip}." for tip in tips]


def trading_sentences(study: Study) -> list[str]:
    """The simulation's returns."""
    if study.trading is None:
        return []
    return [
        f"Simulated trading of {study.trading.price} on held-out rows, at {study.settings.cost * 100:g}% "
        "a round trip. It buys at the very price that completes the pattern, which no real order can.",
        *(
            f"Trading, {name}: {returns['before_costs']:+.2%} before costs, {returns['after_costs']:+.2%} "
            f"after ({formatted(returns['yearly_after_costs'], '+.2%')} a year)."
            for name, returns in study.trading.metrics().items()
        ),
        *([] if study.verdicts.predicts else ["The pattern did not hold up, so take any gain for luck."]),
    ]


def file_table(study: Study) -> list[list[str]]:
    """Each recording's held-out statistics, and all together, under a header (Table 8.13)."""
    rows = [["Held out", "Inside", "Mean", "SD", "Outside", "Mean", "SD", "p, z test", "p, runs test"]]
    for name, tally in [
        *((name, study.held_out_of([name])) for name in study.walks),
        ("All", study.held_out),
    ]:
        s = tally.statistics
        inside = [f"{s.inside:,}", formatted(s.mean_inside, ".3g"), formatted(s.sd_inside, ".3g")]
        outside = [f"{s.outside:,}", formatted(s.mean_outside, ".3g"), formatted(s.sd_outside, ".3g")]
        rows.append([name, *inside, *outside, formatted_p(s.p_means), formatted_p(s.p_runs)])
    return rows


def significant_shares(walk: Walk) -> dict[str, float]:
    """The shares of windows whose training rows pass each test (Table 8.12)."""
    tests = {name: [getattr(fit.statistics, f"p_{name}") for fit in walk.fits] for name in ("means", "runs")}
    return {name: float(np.mean([p is not None and p <= LEVEL for p in ps])) for name, ps in tests.items()}


def _missed(study: Study) -> int:
    """The training rows outside the clusters with events like those inside, where nearly
    all of those are strong. Where the clusters only tilt the odds, such rows are no fault.
    """
    inside, outside = [], []
    for walk in study.walks.values():
        values = walk.dataset.eventness[walk.trained] * (-1 if study.settings.low else 1)
        held = walk.dataset.predict(walk.latest.balls, walk.trained)
        inside.append(values[held])
        outside.append(values[~held])
    held_values, others = np.concatenate(inside), np.concatenate(outside)
    if held_values.std() > 0.25 * (held_values.mean() - others.mean()):
        return 0
    return int((others >= np.quantile(held_values, 0.1)).sum())


def _drifting(walk: Walk) -> str | None:
    for name, values in zip(walk.dataset.embedding.channels, walk.dataset.samples.T, strict=True):
        known = values[np.isfinite(values)]
        if np.diff(known).var() < 0.1 * known.var():  # neighbours correlate by more than 0.95
            return name
    return None


def figures_of(study: Study) -> Figures:
    def both(tally: Tally) -> Metrics:
        return tally.score.metrics() | asdict(tally.statistics)

    figures = Figures(
        training=both(study.training), held_out=both(study.held_out), verdicts=asdict(study.verdicts)
    )
    if study.choice:
        figures["phase_spaces"] = [own._asdict() | {"dims": list(own.dims)} for own in study.choice.trials]
    if study.trading:
        figures["trading"] = study.trading.metrics()
    if len(study.walks) > 1:
        figures["files"] = {
            name: {**both(study.held_out_of([name])), "significant_in_training": significant_shares(walk)}
            for name, walk in study.walks.items()
        }
    return figures
