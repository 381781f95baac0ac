"""Cases: schema, loading, hourly series and importers.

Private: programs import from `twin` itself.
"""
