"""Offers to go on with a session that was not finished."""

import time
from typing import Any

from psychopy_confla.errors import InputError, warn
from psychopy_confla.log.journal import Journal, unfinished_session
from psychopy_confla.runtime.course import Course
from psychopy_confla.runtime.tracker import LineTracker, require_between_trials
from psychopy_confla.sources.setup import ask


def offer_to_resume(reader: LineTracker) -> bool:
    """If this participant left the study unfinished, ask on the screen whether to go on with it.

    Call it once, before the first loop begins. If the answer is yes, each ``TrialHandler2`` of the
    experiment leaves out the rows that were finished. Returns whether the session is resumed.

    Args:
        reader: A LineTracker with a ``log`` and an ``experiment``, whose ``extraInfo`` names the
            ``participant``. Earlier logs are looked for in the folder of its own.

    Example:
        >>> from psychopy.data import ExperimentHandler
        >>> study = ExperimentHandler("stories", extraInfo={"participant": "p01"})
        >>> study.savePickle = study.saveWideText = False
        >>> reader = LineTracker(win, textbox, reader.source, log="data/p01", experiment=study)
        >>> offer_to_resume(reader)  # There is no earlier session.
        False
    """
    require_between_trials(reader)
    if not (reader.log and (course := reader.course)):
        raise InputError("To resume sessions, give the LineTracker a log and an experiment.")
    if not course.head["participant"]:
        warn("No participant is named, so this session cannot be resumed. Fill in that field.")
        return False
    try:
        earlier = unfinished_session(reader.log.prefix, course.head)
    except InputError as error:
        problem = f"An earlier session of {course.head['participant']} cannot be resumed. {error}"
        _tell(reader.win, problem, "G: start a new session")
        return False
    if not earlier or ask(reader.win, _offer(course, earlier), "rn") == "n":
        return False
    course.resume(earlier, lambda problem: _tell(reader.win, problem, "G: run all of this loop"))
    return True


def _offer(course: Course, earlier: Journal) -> str:
    begun = time.strftime("%d %B %Y at %H:%M", time.localtime(earlier.head["time"]))
    texts = {text["key"] for text in earlier.texts.values() if earlier.is_completed(text["key"])}
    return (
        f"Participant {course.head['participant']} last started this study on {begun}, and did "
        f"not finish it. Trials completed: {len(texts)}.\n\n"
        "R: resume that session\nN: start a new one\nEscape: quit"
    )


def _tell(win: Any, problem: str, offer: str) -> None:
    warn(problem)
    ask(win, f"{problem}\n\n{offer}\nEscape: quit", "g")
