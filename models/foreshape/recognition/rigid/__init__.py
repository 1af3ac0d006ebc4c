"""Rigid patterns: a path takes one stage of a corridor with each stage of the stream."""
