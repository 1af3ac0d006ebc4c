"""Trainers. Each one turns a recording into corridors, which one automaton runs."""
