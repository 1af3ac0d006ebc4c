"""The inner loops of event clustering (Hwang, 2002)."""
