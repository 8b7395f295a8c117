"""The tables of reading measures, and the columns for a word.

A cell is empty where its measure does not apply, as for the gaze duration of a word that was never
fixated. ``--first-pass`` empties the columns marked (1) for a skipped word.

``file``, ``participant``, ``trial``
    Whose reading it is.
``word_index``, ``word``, ``line``
    Words and lines count from 0 through the page.
``begins_line``, ``ends_line``
    Whether it is the first or the last word of its line.
``skipped``
    Whether later text was fixated before this word was. It is empty if the reader never got so far.
``first_fixation_ms`` (1)
    The duration of the first fixation on the word.
``single_fixation_ms`` (1)
    The same, if that was the only fixation of the first visit.
``gaze_ms`` (1)
    The sum of the first visit's fixations.
``go_past_ms`` (1)
    The sum of all fixations from the first on the word until the first on later text, or until the
    trial's end. It includes rereading of earlier words.
``landing_position`` (1)
    The letter that the first fixation was on, from 1. The space or margin before the word is 0, and
    the margin after it is one more than its length.
``launch_site`` (1)
    How many characters before the word's first letter the previous fixation was. It is negative
    after a regression, and empty from another line.
``first_pass_regression`` (1)
    Whether the first visit ended with a move to earlier text.
``total_ms``, ``fixations``
    The sum and the number of all fixations on the word; 0 if there were none.
``regressions_in``
    How often the reader came back from later text, after the first visit.
``entered_backwards``
    Whether the first visit itself came from later text. Add it to ``regressions_in`` to count every
    regression into the word.
``regressions_out``
    How often the reader left it for earlier text, on any visit.
``undersweep``
    Whether its first fixation ended a return sweep, and was followed by a move of a character or
    more towards the start of that line.
``blink``
    Whether a blink came just before, within or just after the first visit.
``least_confidence``
    The lowest final confidence among its fixations. A corrected one counts as 1.
``corrected``
    Whether a correction moved a fixation onto it.
``cleaned``
    How many of its fixations were merged away or removed.
``target``, ``preview``
    For a word that a boundary changed. A target of several words is marked on each of them, and two
    in one word are joined by ``;``.
``valid``, ``problem``
    Whether that change can be analysed, and if not, why. Correcting lines does not alter this.
``delay_ms``
    How long after the next fixation's onset the change was shown; negative if before.
``area``
    The name of the word's text.
``is_practice`` to ``put_back_for``
    Which showing the trial was, as in the table of trials.
``window_in_place``, ``window_delay_ms``
    Whether a moving window was in place by 10 ms into every fixation on the word, and the longest
    of their delays. The delay is empty if for one of them it never came.
``second_pass_ms``
    All time on it after the first visit; 0 if there was none. With ``--first-pass``, all time on a
    skipped word counts.
``selective_go_past_ms`` (1)
    The part of ``go_past_ms`` that was spent on the word itself.
``go_past_regressions`` (1)
    How often the reader left it for earlier text before going past it. ``first_pass_regression``
    says whether the first visit ended so.
``gaze_lost``
    Whether gaze was lost while the reader passed it, or in or next to its first visit.
the rest
    The trial's variables, and with ``--answers`` all of PsychoPy's data on it. One that has a name
    above gets the prefix ``var_``. Then come the word's ``region``, and the other columns of a
    table of words, such as a frequency. One whose name is taken gets the prefix ``word_``.

Distances are in the page's mean character width. Where a file has only word boxes, letters are
equal parts of their box, which is exact for a fixed-width font.

Logs of 0.2.0 say only whether a change came before the next fixation, so that is all that ``valid``
means for them. They do not say where on its line a target stood, either. If it stands there twice,
the one nearer to the landing is taken, with a warning.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from psychopy_confla.analysis.cleaning import Cleaning, strays_among
from psychopy_confla.analysis.looks import leaps_ahead
from psychopy_confla.analysis.measured import Measured
from psychopy_confla.analysis.passes import OF_FIRST_VISIT
from psychopy_confla.analysis.regions import regions_of
from psychopy_confla.analysis.spans import Span, line_spans, sentence_spans, text_of
from psychopy_confla.analysis.sweeps import SWEEP_COLUMNS, sweep_rows
from psychopy_confla.analysis.targets import TargetResult, targets_of
from psychopy_confla.analysis.trial_table import TRIAL_COLUMNS, trial_row
from psychopy_confla.errors import InputError, require_choice, some
from psychopy_confla.files.checks import Doubts
from psychopy_confla.files.recorded import SHOWING, AssignedTrial

_WHOSE = ("file", "participant", "trial")
_MEASURES = (
    *("skipped", *OF_FIRST_VISIT, "total_ms", "fixations"),
    *("regressions_in", "entered_backwards", "regressions_out", "undersweep", "blink"),
    *("least_confidence", "corrected", "cleaned", "target", "preview", "valid", "problem"),
    *("delay_ms", "area", *SHOWING, "window_in_place", "window_delay_ms"),
    *("second_pass_ms", "selective_go_past_ms", "go_past_regressions", "gaze_lost"),
)
_OF_A_RUN = ("words", "word_count", "first_word_index", "line", "last_line", *_MEASURES)
#: Our own columns, for each thing that a row can be.
COLUMNS = {
    "word": (*_WHOSE, "word_index", "word", "line", "begins_line", "ends_line", *_MEASURES),
    "region": (*_WHOSE, "region", *_OF_A_RUN),
    "sentence": (*_WHOSE, "sentence", *_OF_A_RUN),
    "line": (*_WHOSE, *_OF_A_RUN),
    "trial": TRIAL_COLUMNS,
    "sweep": SWEEP_COLUMNS,
}


@dataclass
class Measuring:
    """What to measure and how, with ``tally`` of all that it has met so far."""

    by: str = "word"
    cleaning: Cleaning = field(default_factory=Cleaning)
    first_pass: bool = False
    answers: bool = False
    tally: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        require_choice("thing to measure by", self.by, COLUMNS)
        if self.cleaning.drop_blinks and self.by in ("trial", "sweep"):
            raise InputError(
                f"--drop-blinks is for words and regions. Leave it out for a {self.by}."
            )

    def rows(
        self,
        trials: Iterable[AssignedTrial],
        tell: Callable[[str], None],
        skip: Callable[[str], None],
    ) -> Iterator[dict[str, Any]]:
        """``tell`` hears what became of the fixations, and ``skip`` of trials that are left out."""
        count = 0
        for file, of_file in itertools.groupby(trials, lambda trial: trial.file):
            doubts, fates, total, wordless = Doubts(Path(file)), Counter[str](), 0, []
            for trial in of_file:
                if not (trial.layout.words or self.by in ("trial", "sweep")):
                    wordless.append(trial.name)
                    continue
                rows = list(self._rows_of(measured := Measured(trial, self.cleaning)))
                yield from rows
                count, total = count + len(rows), total + len(trial.fixations)
                if self.by == "region" and not (rows or trial.logged.summary.get("pages")):
                    doubts.add(trial, "it has no region, and so no row.")
                fates.update(measured.fates)
                self._take_count(measured, doubts)
            if wordless:
                skip(
                    f"Trial {some(wordless)} of {file} was skipped, as it has lines but no words. "
                    "Give --lines with a box for each word or character."
                )
            doubts.say()
            if counts := [f"{number} {fate}" for fate, number in fates.items() if number]:
                tell(f"{file}, of {total} fixations: {'; '.join(counts)}.")
        self._close(bool(count), tell)

    def _rows_of(self, measured: Measured) -> Iterator[dict[str, Any]]:
        trial, ours = measured.trial, COLUMNS[self.by]
        about = trial.cells(ours, with_data=self.answers or self.by == "trial")
        about |= trial.showing_cells()
        if self.by in ("trial", "sweep"):
            rows = [trial_row(measured)] if self.by == "trial" else sweep_rows(measured)
            yield from (about | row for row in rows)
            return
        targets, layout = targets_of(trial), trial.layout
        for words, given in self._spans(trial):
            first, last = layout.line_of(words[0]), layout.line_of(words[-1])
            row = about | {"line": first, "area": layout.lines[first].area}
            if self.by == "word":
                edges = (
                    words[0] == layout.first_words[first],
                    words.stop == layout.first_words[first + 1],
                )
                row.update(word_index=words[0], word=layout.words[words[0]].text)
                row.update(begins_line=edges[0], ends_line=edges[1])
            else:
                row.update(words=text_of(layout, words), word_count=len(words))
                row.update(first_word_index=words[0], last_line=last)
            row |= measured.of(words, self.by, self.first_pass)
            row |= _target_cells([e for e in targets if any(word in words for word in e.words)])
            for name, value in given.items():
                taken = name in row or (name in ours and name != self.by)
                if not (taken and str(row.get(name)) == str(value)):
                    row[f"{self.by}_{name}" if taken else name] = value
            yield row

    def _spans(self, trial: AssignedTrial) -> Iterable[Span]:
        layout = trial.layout
        if self.by != "word":
            spans = {"sentence": sentence_spans, "line": line_spans}.get(self.by)
            return spans(layout) if spans else regions_of(trial)
        cells = [dict(each) for each in layout.word_cells] or [{} for _ in layout.words]
        names: dict[int, list[str]] = {}
        for words, given in regions_of(trial):
            for word in words:
                names.setdefault(word, []).append(given["region"])
        for word, own in enumerate(cells if names else ()):
            for name in [each for each in own if each.lower() == "region"]:
                del own[name]
            own["region"] = ";".join(names.get(word, ()))
        return (Span(range(at, at + 1), own) for at, own in enumerate(cells))

    def _take_count(self, measured: Measured, doubts: Doubts) -> None:
        trial = measured.trial
        self.tally.update(measured.fates + measured.counts)
        for doubt in _doubts(measured) if self.by != "trial" else ():
            doubts.add(trial, doubt)
        if not self.cleaning.drop_strays and strays_among(measured.looks, trial.layout):
            without = Measured(trial, replace(self.cleaning, drop_strays=True))
            self.tally["first passes lost"] += len(without.first_passes() - measured.first_passes())

    def _close(self, any_rows: bool, tell: Callable[[str], None]) -> None:
        if self.by == "region" and not any_rows:
            raise InputError(
                "No trial has a region. Mark them in the text as [the old house]{target}, give "
                "--regions with a table of them, or add a column region to the table of words."
            )
        if lost := self.tally["first passes lost"]:
            tell(
                f"Stray fixations have cost {lost} first passes: those words count as skipped. "
                "To pass strays over, add --drop-strays."
            )
        if sentences := " ".join(self.cleaning.sentences(self.tally)):
            tell(f"For your methods: {sentences}")


def _doubts(measured: Measured) -> Iterator[str]:
    trial = measured.trial
    if leaps_ahead((look.line for look in measured.looks), trial.layout):
        yield (
            "a fixation lies lines ahead of the reading, so the words before it count as skipped. "
            "If it is a stray one, discard it in the report."
        )
    if (words := trial.layout.words) and not any(word.text for word in words):
        yield "its boxes have no words. For landing positions, give those in a column called word."
    if any(passes.unseen for passes in measured.passes.values()):
        yield "gaze was lost, so the words that were passed meanwhile have no measures."
    if trial.logged.showing.get("completed") is False:
        yield "it was not completed. To leave such trials out, keep the rows that are completed."
    if trial.logged.summary.get("durations_usable") is False:
        yield "gaze was so noisy that fixations merge. Exclude it, or do not analyse durations."
    if trial.logged.details("text_changed") or trial.logged.details("text_moved"):
        yield "the text changed or moved during the trial, so fixations may be on the wrong words."
    if any("valid" not in result for result in trial.logged.details("boundary")):
        yield "valid says only that a change was in time, as this log has no other check of it."


def _target_cells(targets: list[TargetResult]) -> dict[str, Any]:
    """A compound or a region may hold two targets."""
    if not targets:
        return {}
    problems = [each.problem for each in targets if each.problem]
    delays = [each.delay for each in targets if each.delay is not None]
    return {
        "delay_ms": round(1000 * max(delays), 1) if delays else None,
        "target": ";".join(each.text for each in targets),
        "preview": ";".join(each.preview for each in targets),
        "valid": not problems,
        "problem": ";".join(problems),
    }
