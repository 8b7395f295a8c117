"""What a reader's log holds."""

import json
from pathlib import Path

from tests.support.builder import read_csv


def table(reader, name):
    return read_csv(f"{reader.log.prefix}_{name}.csv")


def events(reader, kind):
    """The trial and the details of each."""
    rows = table(reader, "events")
    return [(row["trial"], json.loads(row["details"])) for row in rows if row["kind"] == kind]


def trials(reader):
    lines = Path(f"{reader.log.prefix}_trials.jsonl").read_text("utf-8").splitlines()
    return [json.loads(line) for line in lines]
