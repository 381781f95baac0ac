"""One module for each command, with a function `register(app)`.

Private: programs import from `twin` itself.
"""
