"""From the bytes of a CSV file, workbook, Parquet file or archive to columns of text, numbers and times.

Private: programs import from `twin` itself.
"""
