"""Delimited text: CSV, TSV, and the tables of LabVIEW, Campbell, SensorConnect and their like."""

from estimation.records.blocks import Block, Request
from estimation.records.tables import read_table


def read(request: Request) -> list[Block]:
    with request.path.open("rb") as file:
        return read_table(file, request)
