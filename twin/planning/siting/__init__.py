"""Where to build, and which lines: the paper's five steps, and a local search."""
