"""The search for a temporal pattern cluster (Povinelli, 1999). Points are laid out (coordinates, rows)."""
