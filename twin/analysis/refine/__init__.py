"""Resizing a plan against its own replays."""
