"""Elastic patterns: derived channels, learned memberships and verifiers, all judged on held-out folds."""
