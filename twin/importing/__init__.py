"""Turning downloads into a case's files.

Private: programs import from `twin` itself.
"""
