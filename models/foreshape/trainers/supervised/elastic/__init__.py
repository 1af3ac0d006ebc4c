"""Elastic patterns: derived channels, learned memberships and verifiers, all judged on held-out folds.

1. Each channel offers its mean and the energies of up to eight bands. A small forest is grown on all of them,
   and up to 28 that it uses are kept, from up to eight channels (`channels`).
2. The recording is copied at other gains, levels and tempos, and with other loads on top. Where the marks
   have a shape, some break off, as negative samples (`copies`). A long recording is first cut to 50,000
   stages, which keep its marks and its busy stretches (`excerpt`).
3. Each mark is cut into four phases. A forest of extremely randomised trees learns the degree to which a
   stage belongs to each, from the 64 stages up to it (`membership`). The automaton joins those degrees into
   candidates.
4. One forest verifies complete candidates, and another those under way. Each sees eight bins of a candidate,
   three before it and, for a match, two after it. Its target is the overlap with a mark, so the best score
   also finds the borders. It is trained again with the candidates that it overrated (`verifier`).
5. Each tree leaves out one of four folds in time, so every candidate has a held-out score (`forest`). The
   lifecycle is run over those, and the threshold lies somewhat below the one with the best F-score, since
   other sources score lower (`thresholds`).

The pattern's corridors only draw it and give the forecast.
"""
