"""Formats that state their own structure: arrays, workbooks, Parquet and Stata."""
