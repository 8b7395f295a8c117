"""One self-contained HTML page on a participant's log."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path
from statistics import median
from typing import Any

from psychopy_confla.core.layout import Layout
from psychopy_confla.files.doubts import warn
from psychopy_confla.log.trials import Log, Rows

_STYLE = """body{font:16px system-ui,sans-serif;max-width:62rem;margin:2rem auto;padding:0 1rem}
table{border-collapse:collapse}
td,th{padding:.3rem .8rem;border-bottom:1px solid #ddd;text-align:left}
svg{width:100%;border:1px solid #ddd;margin:.3rem 0}polyline{fill:none;stroke-width:1.5}
.raw{stroke:#d55e00;opacity:.55}.corrected{stroke:#0072b2}circle{fill:#0072b2}
circle.deferred{fill:#d55e00}.doubt{color:#b00020}"""
_CITATION = (
    "Kaltenberger, Chen, Thaqi and Kasneci (2026), Sure About That Line? Approaching "
    "Confidence-Based, Real-Time Line Assignment in Reading Gaze Data, doi 10.1145/3803540"
)


@dataclass
class _Trial:
    about: dict[str, Any]
    fixations: Rows
    events: Rows

    def details(self, kind: str) -> list[dict[str, Any]]:
        return [json.loads(row["details"]) for row in self.events if row["kind"] == kind]

    @property
    def figures(self) -> dict[str, float]:
        count, ended = len(self.fixations) or 1, self.details("trial_end")
        changed = [row["final_line"] not in ("", row["best_line"]) for row in self.fixations]
        return {
            "deferred": sum(not row["line"] for row in self.fixations) / count,
            "changed by smoothing": sum(changed) / count,
            "data loss": ended[0]["data_loss"] if ended else 0.0,
        }

    @property
    def doubts(self) -> list[str]:
        found = [name for name, share in self.figures.items() if share > 0.1]
        drifts = [abs(float(row["drift"])) for row in self.fixations]
        summary = next(iter(self.details("trial_end")), {})
        problems = set(map(_problem, self.details("boundary")))
        flags = {
            "no fixations": not self.fixations,
            "cut short": not self.details("trial_end"),
            "tracking lost": self.details("tracking_lost"),
            "drift above 0.75 lines": max(drifts, default=0) > 0.75 * self.about["layout"].pitch,
            "late display change": "late" in problems,
            "invalid display change": problems - {None, "late"},
            "dropped frames": summary.get("dropped_frames"),
            "too noisy for durations": summary.get("durations_usable") is False,
            "display warning": self.details("warning"),
        }
        return found + [name for name, raised in flags.items() if raised]


def _problem(boundary: dict[str, Any]) -> str | None:
    """Logs of 0.2.0 say only whether a change was in time."""
    late = boundary["crossed"] and not boundary["in_time"]
    return boundary.get("problem", "late" if late else None) or None


def report_page(prefix: str) -> str:
    log = Log(prefix)
    trials = [
        _Trial(about, log.fixations[name], log.events[name]) for name, about in log.trials.items()
    ]
    missing = ""
    if log.without_layout:
        warn(log.missing_layouts)
        missing = f'<p class="doubt">{escape(log.missing_layouts)}</p>'
    title = escape(Path(prefix).name)
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
        f"<style>{_STYLE}</style><h1>Line tracking: {title}</h1>{missing}{_overview(trials)}"
        f"{''.join(map(_section, trials))}<h2>Methods</h2>{_methods(trials)}</html>"
    )


def _overview(trials: list[_Trial]) -> str:
    rows = (
        f'<tr><td><a href="#trial{each.about["trial"]:d}">{each.about["trial"]:d}</a>'
        f"<td>{len(each.fixations)}{''.join(f'<td>{share:.0%}' for share in each.figures.values())}"
        f'<td class="doubt">{", ".join(each.doubts)}'
        for each in sorted(trials, key=lambda each: -len(each.doubts))
    )
    names = ("Trial", "Fixations", "Deferred", "Changed by smoothing", "Data loss", "Check by eye")
    return f"<table><tr><th>{'<th>'.join(names)}{''.join(rows)}</table>"


def _section(trial: _Trial) -> str:
    number, layout = trial.about["trial"], trial.about["layout"]
    variables = ", ".join(f"{k} = {str(v)[:40]}" for k, v in trial.about["variables"].items())
    drift = "Drift over time, from 1.5 lines up to 1.5 down"
    return (
        f'<h2 id="trial{number:d}">Trial {number:d}</h2><p>{escape(variables)}</p>'
        "<p>Orange: raw gaze, and deferred fixations. Blue: on the assigned line.</p>"
        f"{_scanpath(layout, trial.fixations)}"
        f"{_series(trial.fixations, 'confidence', 1, (0, 1), 'Confidence over time, 0 to 1')}"
        f"{_series(trial.fixations, 'drift', layout.pitch, (1.5, -1.5), drift)}"
        f"<p>{escape(' '.join(_delays(trial)))}</p>"
    )


def _delays(trial: _Trial) -> Iterator[str]:
    if delays := [each["decided"] - each["landed"] for each in trial.details("line_change")]:
        yield f"The line changed a median of {1000 * median(delays):.0f} ms after landing."
    for each in trial.details("boundary"):
        if each["flipped"]:
            delay = 1000 * (each["flipped"] - each["crossed"])
            yield f"'{each['target']}' appeared {delay:.0f} ms after gaze crossed its boundary."
        else:
            yield f"'{each['target']}' never appeared."


def _scanpath(layout: Layout, rows: Rows) -> str:
    raw = [(float(row["x"]), float(row["y"])) for row in rows]
    lines = (int(row["final_line"] or row["best_line"]) for row in rows)
    moved = [(x, float(layout.centres[line])) for (x, _), line in zip(raw, lines, strict=True)]
    shapes = []
    for line in layout.lines:
        size = min(0.7 * (line.bottom - line.top), 1.7 * layout.character_width)
        box = (
            f'x="{line.left}" y="{line.top}" width="{line.width}" height="{line.bottom - line.top}"'
        )
        shapes.append(f'<rect {box} fill="#f4f4f4"/>')
        shapes += [
            f'<text x="{word.left}" y="{line.centre + size / 3}" font-size="{size}" fill="#555" '
            f'textLength="{word.right - word.left}">{escape(word.text)}</text>'
            for word in line.words
        ]
    shapes += [_polyline(raw, "raw"), _polyline(moved, "corrected")]
    for (x, y), row in zip(moved, rows, strict=True):
        shapes.append(
            f'<circle cx="{x:.0f}" cy="{y:.0f}" r="4" class="{"" if row["line"] else "deferred"}"/>'
        )
    margin, top = 1.5 * layout.pitch, layout.centres[0]
    left, right = min(e.left for e in layout.lines), max(e.right for e in layout.lines)
    view = (
        left - margin,
        top - margin,
        right - left + 2 * margin,
        layout.centres[-1] - top + 2 * margin,
    )
    return f'<svg viewBox="{" ".join(map(str, view))}">{"".join(shapes)}</svg>'


def _series(rows: Rows, column: str, unit: float, span: tuple[float, float], label: str) -> str:
    """``span`` is the value at the bottom, then at the top."""
    if not rows:
        return ""
    start = float(rows[0]["start"])
    length = float(rows[-1]["end"]) - start or 1.0
    points = [
        (
            1000 * (float(row["start"]) - start) / length,
            85 - 60 * (float(row[column]) / unit - span[0]) / (span[1] - span[0]),
        )
        for row in rows
    ]
    caption = f'<text x="6" y="16" font-size="13">{label} ({length:.0f} s)</text>'
    return f'<svg viewBox="0 0 1000 90">{caption}{_polyline(points, "corrected")}</svg>'


def _polyline(points: list[tuple[float, float]], kind: str) -> str:
    return f'<polyline class="{kind}" points="{" ".join(f"{x:.1f},{y:.1f}" for x, y in points)}"/>'


def _methods(trials: list[_Trial]) -> str:
    paragraphs = (
        f"Gaze ({about['source'].get('source')}) was assigned to lines of text online with "
        f"psychopy-confla {about['version']}, which follows CONF-LA ({_CITATION}), using its "
        f"{about['assigner']['model']} model with these settings: "
        f"{', '.join(f'{k} {v}' for k, v in about['assigner']['settings'].items())}."
        for about in (each.about for each in trials)
    )
    return "".join(f"<p>{escape(text)}</p>" for text in dict.fromkeys(paragraphs))
