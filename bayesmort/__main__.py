"""Lets `python -m bayesmort` stand for `bayesmort`."""

from bayesmort.cli import main

main()
