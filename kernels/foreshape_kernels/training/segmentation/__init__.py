"""Cutting a series into chart patterns (Chung, Fu, Ng and Luk, 2004)."""
