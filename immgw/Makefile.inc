EXTRA_DIST += immgw/main.c
