"""Scoring against planted figures."""


def share_right(labels, found):
    """The share of (start, end, name) labels that a found one names, overlapping by half the joint span."""

    def agree(one, other):
        shared = min(one[1], other[1]) - max(one[0], other[0]) + 1
        return one[2] == other[2] and 2 * shared >= max(one[1], other[1]) - min(one[0], other[0]) + 1

    return sum(any(agree(label, each) for each in found) for label in labels) / len(labels)
