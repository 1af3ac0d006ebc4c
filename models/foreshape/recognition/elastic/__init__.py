"""Elastic patterns: a path stays in a phase or advances, by learned memberships."""
