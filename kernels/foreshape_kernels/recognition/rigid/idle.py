"""While a stream is too flat for any path of a fitted pattern to pass, its automaton stands still.

A fitted path's S is the squared distance, weighted by k, between corridor and scaled signal, each
less its mean. By the triangle inequality

    sqrt(S) >= sqrt(sum of k r^2) - most_scale * sqrt(sum of k u^2)

The first term is a constant of the cell. The square of the second is at most the *energy*: the squared
distances of the last stages from any one level, each times the largest k of its channel and `most_scale`
squared. So below a pattern's `flat` energy no cell passes its gate, and that takes one comparison.

The stages are kept in any case. Once the energy rises, the automaton works off those that it is `behind`, or
one ring of them if there are more, since no path is longer. That is never more work than was saved.
"""

from foreshape_kernels.jit import inlined
from foreshape_kernels.recognition.layout import Plan, State


@inlined
def is_flat(plan: Plan, state: State, p: int) -> bool:
    """Take the newest stage into the energy. Returns whether no path can pass, which NaN never says."""
    pattern, idle, cursor = plan.patterns[p], state.idle[p], state.progress[p].cursor
    first, stop, energy = pattern.starts + cursor, pattern.starts + cursor + 1, idle.energy
    if cursor == 0:  # once a turn of the ring, forget all that is older
        stop, energy = first + pattern.start_count, 0.0
        for c in range(len(state.channels)):
            total = 0.0
            for row in range(first, stop):
                total += state.stages[row, c]
            state.levels[p, c] = total / pattern.start_count
    for c in range(len(state.channels)):
        for row in range(first, stop):
            away = state.stages[row, c] - state.levels[p, c]
            energy += plan.stiffest[p, c] * away * away
    idle.energy = energy
    return bool(energy < pattern.flat)
