"""The package's version, which Parquet footers name too."""

__version__ = "0.1.0"
