# The programs of signalling.py.
