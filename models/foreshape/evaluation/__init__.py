"""How well a model does on a recording."""

from foreshape.evaluation.backtests import Backtest, PatternResult, backtest
from foreshape.evaluation.misses import Miss
from foreshape.evaluation.scores import Hit, Scores, judge, mean_f1

__all__ = ["Backtest", "Hit", "Miss", "PatternResult", "Scores", "backtest", "judge", "mean_f1"]
