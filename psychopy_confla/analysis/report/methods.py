"""A paragraph for a paper's methods, from what the recordings say of themselves."""

from collections import Counter
from collections.abc import Iterable, Iterator
from statistics import mean, median

from psychopy_confla.analysis.cleaning import Cleaning
from psychopy_confla.analysis.quality import Quality
from psychopy_confla.core.trigger import LATEST
from psychopy_confla.files.recorded import KEPT
from psychopy_confla.version import __version__

REFERENCE = (
    "Kaltenberger, Chen, Thaqi and Kasneci (2026). Sure About That Line? Approaching "
    "Confidence-Based, Real-Time Line Assignment in Reading Gaze Data. "
    "https://doi.org/10.1145/3803540"
)
_SOURCES = {
    "eyelink": "recorded with an SR Research EyeLink",
    "eyelink_dummy": "taken from the EyeLink's dummy mode",
    "tobii": "recorded with a Tobii eye tracker",
    "iohub": "recorded through PsychoPy's ioHub",
    "simulated": "simulated",
    "mouse": "imitated with the mouse",
    "replay": "replayed from an earlier recording",
}
_MODELS = {
    "drift": "its drift model, which estimates the tracker's vertical error along with the line "
    "and builds on CONF-LA (Kaltenberger et al., 2026)",
    "paper": "its implementation of CONF-LA (Kaltenberger et al., 2026)",
}


def methods_paragraph(trials: list[Quality], cleaning: Cleaning) -> str:
    """Where trials differ in how they were recorded, each way has its sentence."""
    # A calibration that came before the practice holds for the trials after it.
    real = [trial for trial in trials if not trial.showing["is_practice"]]
    kept = [trial for trial in real if not trial.excluded]
    tally = Counter[str]()
    for trial in kept:
        tally.update(trial.tally)
    parts = (
        *(_recording(real), _calibration(trials), _checks(real), _repeats(real), _assignment(kept)),
        *(_inspection(real), _corrections(kept), cleaning.sentences(tally)),
        *(_windows(kept), _boundaries(kept)),
    )
    return " ".join(dict.fromkeys(sentence for part in parts for sentence in part))


def _recording(trials: list[Quality]) -> Iterator[str]:
    for about in (trial.about for trial in trials if trial.about):
        source = about["source"]
        how = _SOURCES.get(source["source"], f"taken from a custom source ({source['source']})")
        eye = {"left": "left eye", "right": "right eye"}.get(source.get("eye"))
        known = ", ".join(filter(None, (source.get("model"), eye)))
        width, height = about["screen"]
        yield (
            f"Text was presented with PsychoPy at {width:.0f} × {height:.0f} pixels, and gaze was "
            f"{how}{f' ({known})' if known else ''}."
        )
    if rates := _rates(trials):
        loss = mean(trial.data_loss or 0 for trial in trials if trial.about)
        rate = " to ".join(f"{each:.0f}" for each in sorted({min(rates), max(rates)}))
        yield f"Gaze was sampled at about {rate} Hz, and {loss:.1%} of samples were lost."
    for about in (trial.about for trial in trials if trial.about):
        own = about["tracker_fixations"]
        finder = "the tracker" if own else "velocity and dispersion thresholds that adapt to noise"
        yield f"Fixations were detected by {finder}."


def _rates(trials: list[Quality]) -> list[float]:
    """That of each session."""
    sessions: dict[str, list[float]] = {}
    for trial in trials:
        if trial.rate:
            sessions.setdefault(trial.file, []).append(trial.rate)
    return [float(f"{median(each):.2g}") for each in sessions.values()]


def _calibration(trials: list[Quality]) -> Iterator[str]:
    done = [each for trial in trials for each in trial.notes("calibration") if each["calibrated"]]
    if done:
        errors = [each["error_degrees"] for each in done if each.get("error_degrees") is not None]
        error = f", with a mean error at validation of {mean(errors):.2f}°" if errors else ""
        often = "once" if len(done) == 1 else f"{len(done)} times in all"
        yield f"The tracker was calibrated {often}{error}."


def _checks(trials: list[Quality]) -> Iterator[str]:
    # A replay cannot look at a target, so its checks were neither passed nor failed.
    checks = (
        [e for e in t.notes("drift_check") if e.get("passed", True) is not None] for t in trials
    )
    if checked := sum(map(bool, checks)):
        share = "each trial" if checked == len(trials) else f"{checked} of {len(trials)} trials"
        yield f"Gaze was checked on a fixation target before {share}."


def _repeats(trials: list[Quality]) -> Iterator[str]:
    if resumed := len({trial.resumed for trial in trials} - {None}):
        some = "One session was" if resumed == 1 else f"{resumed} sessions were"
        yield f"{some} interrupted and resumed."
    # The pages of one text are put back together, but each is a trial.
    if reasons := [each for trial in trials if (each := trial.showing.get("shown_again_for"))]:
        yield f"Of {len(trials):,} trials, {len(reasons):,} repeated one ({counted(reasons)})."


def _assignment(trials: list[Quality]) -> Iterator[str]:
    if any(trial.assigner == KEPT for trial in trials):
        yield "Fixations came with their lines of text, which were kept."
    for trial in (trials := [each for each in trials if each.assigner != KEPT]):
        when = "online" if trial.live else "offline"
        version = trial.about["version"] if trial.live else __version__
        yield (
            f"Fixations were assigned to lines of text {when} with psychopy-confla {version}, "
            f"using {_MODELS[trial.assigner['model']]}."
        )
    if held := sum(trial.held for trial in trials):
        yield (
            "Trials that had been checked under other settings kept the lines that were checked, "
            f"which differ from this model's for {held:,} fixations."
        )
    trials = [trial for trial in trials if not trial.held]
    if total := sum(trial.fixations for trial in trials):
        yield (
            "For analysis, each assignment was then revised in the light of the whole trial, "
            f"which changed the line of {sum(trial.smoothed for trial in trials) / total:.1%} "
            f"of the {total:,} fixations."
        )


def _inspection(trials: list[Quality]) -> Iterator[str]:
    excluded = sum(trial.excluded for trial in trials)
    if inspected := excluded + sum(trial.checked for trial in trials):
        seen, gone = (f"{n:,} {'was' if n == 1 else 'were'}" for n in (inspected, excluded))
        yield (
            f"Of {len(trials):,} trials, {seen} checked by eye, of which {gone} excluded "
            f"({excluded / len(trials):.1%} of all)."
        )


def _corrections(trials: list[Quality]) -> Iterator[str]:
    moved, discarded = sum(e.moved for e in trials), sum(e.discarded for e in trials)
    if moved or discarded:
        share = (moved + discarded) / sum(trial.fixations for trial in trials)
        yield (
            f"On visual inspection, {share:.1%} of fixations were corrected manually "
            f"({moved} moved to another line, {discarded} discarded)."
        )


def _windows(trials: list[Quality]) -> Iterator[str]:
    if any(trial.about.get("saccades") for trial in trials):
        yield (
            "Where the gaze signal allowed, the moving window was put at the landing position that "
            "was predicted during each saccade."
        )
    if in_place := [each for trial in trials for each in trial.in_place]:
        yield (
            f"The window was in place within {1000 * LATEST:g} ms of the onset of "
            f"{mean(in_place):.1%} of fixations, not counting the monitor's own lag."
        )


def _boundaries(trials: list[Quality]) -> Iterator[str]:
    if not (targets := [target for trial in trials for target in trial.targets]):
        return
    valid = [each for each in targets if not each.problem]
    invalid = counted(each.problem for each in targets if each.problem)
    yield (
        f"Of {len(targets):,} boundary changes, {len(valid):,} ({len(valid) / len(targets):.0%}) "
        f"met the criteria for analysis{f' (the others: {invalid})' if invalid else ''}."
    )
    limits = " or ".join(f"{1000 * each:g}" for each in sorted({e.latest for e in targets}))
    yield f"A change counted as late if it came over {limits} ms after the next fixation's onset."
    if delays := [each.delay for each in valid if each.delay is not None]:
        typical = 1000 * median(delays)
        yield (
            f"For the valid ones, the screen was updated a median of {abs(typical):.0f} ms "
            f"{'after' if typical > 0 else 'before'} the onset of the next fixation, "
            "not counting the monitor's own lag."
        )


def counted(names: Iterable[str]) -> str:
    """As in "late ×3; blink ×1"."""
    return "; ".join(f"{name} ×{count}" for name, count in Counter(names).most_common())
