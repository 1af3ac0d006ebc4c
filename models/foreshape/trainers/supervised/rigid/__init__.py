"""Rigid patterns: corridors that generate candidates, and a linear check that verifies them.

1. Marks are lined up, grouped by Ward's method and averaged into corridors (`templates`, `sets`). Their
   thresholds are loose: they pass held-out examples with room to spare, and up to 30% of everything else.
   They stop a flat line, and an occurrence that lacks half its channels or its second half (`generator`).
2. A check reduces a candidate to 64 means, and sees them both normalised and in their own size (`banks`).
   Ridge regression is fitted to shifted and warped copies of the marks, against negative samples and the
   recording's candidates, the hardest included (`samples`, `ridge`). A candidate's target falls with its
   distance from a mark, so the check also judges place and tempo. There is one check for the whole
   occurrence, and one for each place of warning (`training`).
3. Labels compete, unless some stretch has two: a rival's score is taken off a candidate's own.
4. A check's threshold has the best F-score on scores from up to 16 folds in time, blurred so that it keeps
   its distance from both kinds (`verifier`). It is stored as degree 0.5.
"""
