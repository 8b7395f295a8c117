"""Our own log as a source of pages, so that ``--lines`` can name one."""

import json
from pathlib import Path

from psychopy_confla.core.layout import Layout
from psychopy_confla.errors import InputError
from psychopy_confla.files.text import text_lines

FIXATIONS, TRIALS = "_fixations.csv", "_trials.jsonl"


def logged_pages(path: Path) -> dict[str, Layout] | None:
    """Each trial's page by its number, if this is a log's fixation table."""
    trials = Path(str(path).removesuffix(FIXATIONS) + TRIALS)
    if not trials.is_file():
        return None
    try:
        whole = [json.loads(line) for line in text_lines(trials, None) if line.endswith("}\n")]
        return {str(trial["trial"]): Layout.from_dict(trial["layout"]) for trial in whole}
    except (LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{trials} is unreadable ({error}). Use it as it was written.") from None
