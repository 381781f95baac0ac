"""Relaxations of the planning problem, whose optimum no design exceeds."""
