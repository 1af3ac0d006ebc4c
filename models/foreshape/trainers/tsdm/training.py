"""The trainer as a whole: from a recording and an event to a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

from foreshape.model import Model
from foreshape.progress import Progress, silent
from foreshape.recording import Recording, as_recording
from foreshape.trainers.result import TrainerResult
from foreshape.trainers.sampling import Filters
from foreshape.trainers.tsdm.settings import Keywords, Settings
from foreshape.trainers.tsdm.studies import Study, run_study
from foreshape.trainers.tsdm.summary import Figures, figures_of, to_model


@dataclass(frozen=True, eq=False)
class Result(TrainerResult[Figures]):
    study: Study


def train(recording: Recording, settings: Settings, progress: Progress = silent) -> Result:
    found = run_study({"": recording}, settings, progress)
    return Result(to_model(found, ""), figures_of(found), found)


def tsdm(
    values: Any,
    event: str,
    *,
    times: Any = None,
    columns: Sequence[str] | None = None,
    filters: Filters = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **settings: Unpack[Keywords],
) -> Model:
    """Find the recent values that precede an event, test them on held-out rows, and return a live model.

    The last few samples of each input make a point. A genetic algorithm seeks clusters, which are balls
    whose points the event follows. Sections and equations are those of Povinelli's dissertation.

    Args:
        values: A recording: an array, a dict of channels, a data frame, or what `read` returns.
            Rows times dimensions may come to 100 million, and training needs 8 usable rows.
        event: Arithmetic over columns, such as `"x[1]"` or `"x[6] > 1.05 * x[0]"`, of up to 1,990
            characters. `x[k]` is `k` rows ahead. A condition, or a column of zeros and ones, is true or
            false. A row is left out where the event reads a missing value or divides by zero.
        times: Each tick's time, where `values` has none.
        columns: Up to 64 inputs, by default all. The event may read other columns, which the model does
            not need.
        filters: "difference", "percentage", "log-difference", "rate" or "recalibrate:DROP" for all inputs,
            or a dict of them by input. The event reads unfiltered values.
        jobs: The cores to use, by default all. It changes no result.
        progress: Called with the name of a step and the share that is done.
        dims (int | str | Sequence[int]): The samples of each input in a point, such as 2, "1,3,5" or
            "1-4". By default it is chosen from the training rows. A point may have 256 dimensions in all.
        delay (int): The rows between those samples. By default it is chosen too.
        lags (Sequence[int] | Mapping): The rows back to look, up to 16,383, in place of `dims` and
            `delay`. A dict names each input with its own.
        train (float): The first rows to train on, or their share. The default is 0.7. A row whose event
            reads a held-out row is not trained on.
        period (float): The seconds per cell of a grid, whose cells the lags and offsets then count. An
            input keeps its value through five empty cells. The event reads real readings only: a cell's
            mean, or for a change its last reading.
        quiet (int): The samples without an alert after each one. All metrics count only the alerts left.
        objective (str): What a cluster maximises. "mean", the default, is the event's mean inside
            (eq. 3.16), and takes only the strongest events. "t-test" is the difference from outside
            (eq. 3.15). "accuracy", "precision" and "strict", which allows no false alarm, need an event
            that is true or false.
        beta (float): The least share of rows that a cluster should hold. For "mean" the default is 0.05,
            or half the events if that is less.
        low (bool): Seek low events. A true-or-false event becomes its opposite.
        metric (float): The p of the l_p distance: 0.5 to 64, or infinity. The default is 2.
        radius (str): Among balls with the same training points, the "smallest" gives fewer false alarms
            and the "largest" fewer misses. The default is "moderate" (eq. 4.8).
        clusters (int): The most clusters. The default is 1, or 8 with several `dims`.
        union (bool): Search each of several `dims` by itself, and join the clusters (section 8.1).
        search (str): "guided", the default, or the dissertation's own, "paper".
        selection (str): How parents are chosen: "tournament", the default, or "roulette".
        population (int): The chromosomes in a generation. The default is 30.
        generations (int): The most generations. The default is 50.
        gene_bits (int): The bits for each coordinate. The default is 8.
        mutation (float): The chance that a bit flips. By default one bit a child does, or in the paper's
            search 0.2% of bits.
        walk (str): Train on a moving window in place of `train`. With "e1" each window predicts the next
            one, and with "e2" the next row, up to 200,000 times. The model is that of the last window that
            found a cluster.
        window (int): The rows in that window. The default is 100.
        permutations (int): The searches on permuted events for the second test: 0, or at least 19. By
            default it is 99, fewer where they are slow, and none where 19 would take about two minutes.
        trade (bool): Simulate trading the event's first column on the held-out rows (section 8.3). It buys
            at the price that completes a pattern, which no real order can.
        cost (float): The share that a round trip costs. The default is 0.001.
        interest (float): The yearly rate that idle money earns. The default is 0.05.
        seed (int): The same seed gives the same model. The default is 0.

    Returns:
        The model, whether or not it predicts. Its `training.figures` have the `training` and `held_out`
        metrics, and as `verdicts` whether it `predicts`, and does so `beyond_autocorrelation`.

    Raises:
        InputError: The event or a setting is wrong, or nothing can be learned from the training rows.

    Examples:
        >>> import numpy as np
        >>> model = tsdm({"x": np.sin(np.pi * np.arange(1, 201) / 8)}, "x[1]", dims=2, train=100)
        >>> model.training.figures["training"]["inside"]
        7
    """
    chosen = Settings.of(event=event, columns=columns, filters=filters, jobs=jobs, **settings)
    return train(as_recording(values, times), chosen, progress or silent).model


def study(
    recordings: Mapping[str, Any],
    event: str,
    *,
    columns: Sequence[str] | None = None,
    filters: Filters = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **choices: Unpack[Keywords],
) -> Study:
    """Run `tsdm` on several recordings. Each is searched alone, and the tests take them together.

    Args:
        recordings: The recordings by name.
        event: As for `tsdm`, like all the keywords.

    Returns:
        All that was found, from which `to_model` makes each recording's model.

    Raises:
        InputError: As for `tsdm`. The message names the recording.
    """
    chosen = Settings.of(event=event, columns=columns, filters=filters, jobs=jobs, **choices)
    return run_study(recordings, chosen, progress or silent)
