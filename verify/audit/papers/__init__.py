"""One module or package for each paper, found by its name. It holds claims, and a `PAPER` with their coverage."""
