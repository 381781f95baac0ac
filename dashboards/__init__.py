"""The Dash app and its figures."""
