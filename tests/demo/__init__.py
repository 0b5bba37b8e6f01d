"""`./run demo`: a call each way through the real programs, with speech and digits."""
