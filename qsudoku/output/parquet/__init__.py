"""The Parquet writer. A plain page is a short header and the values' own memory, so none is copied.

It writes flat tables with no nulls and no compression. The numbers of fields and of enumerations
are those of `parquet.thrift`, in the format's specification. pyarrow does all reading.
"""
