"""Cutting a series into chart figures (Chung, Fu, Ng and Luk, 2004)."""
