# The programs of h248.py.
