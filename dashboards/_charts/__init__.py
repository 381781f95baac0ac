"""Plotly figures as plain dictionaries, which are many times quicker to build than Plotly's checked objects."""
