"""From a logger's files to a Record in the files' own units, and on to Measurements in SI."""

from estimation.records.channel import Channel
from estimation.records.limits import MAX_FILE_BYTES, MAX_FILES
from estimation.records.mapping import Assignment, measure, suggest_mapping, unit_warnings
from estimation.records.reading import preview_record, read_record
from estimation.records.record import Record
from estimation.records.sources import Source

__all__ = [
    "MAX_FILES",
    "MAX_FILE_BYTES",
    "Assignment",
    "Channel",
    "Record",
    "Source",
    "measure",
    "preview_record",
    "read_record",
    "suggest_mapping",
    "unit_warnings",
]
