"""How well a model does on a recording."""

from foreshape.scoring.judging import Hit, Verdict, judge, mean_f1
from foreshape.scoring.misses import Miss
from foreshape.scoring.replay import Backtest, PatternResult, backtest

__all__ = ["Backtest", "Hit", "Miss", "PatternResult", "Verdict", "backtest", "judge", "mean_f1"]
