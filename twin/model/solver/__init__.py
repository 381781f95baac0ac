"""The one wrapper around HiGHS."""
