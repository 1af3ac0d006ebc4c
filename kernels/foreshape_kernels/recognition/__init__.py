"""The path of a tick: prepare, automaton, decision, check, lifecycle. `run` walks it."""
