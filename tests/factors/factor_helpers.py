"""What the tests of factors share."""

import json

import pyarrow.parquet as pq

import qsudoku as qs


def latin(factors, runs=1000, **options):
    return qs.design(factors, runs=runs, method="latin", **{"seed": 1} | options)


def version(design):
    design.to_parquet("v.parquet", overwrite=True)
    return json.loads(pq.read_metadata("v.parquet").metadata[b"qsudoku"])["format"]


def first_words(value):
    return value[:25] if isinstance(value, str) else ""
