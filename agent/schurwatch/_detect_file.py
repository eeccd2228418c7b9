"""One recording through the detector, for `schurwatch detect`."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from schurwatch_core.event import Event
from schurwatch_core.settings import MAX_CHANNELS, SettingError, Settings

from ._counts import ArrayScaler, TextScaler
from ._errors import UserError
from ._exports import Export, Source, plural
from ._options import settings_from
from ._overview import Findings
from ._progress import Progress
from ._readers import Recording, open_recording
from ._watcher import Watcher


def detect_file(path: str, arguments: argparse.Namespace, export: Export, plot: Path | None) -> bool:
    """Export a recording's events. If the file is at fault, say why and return False."""
    with closing(Progress(path)) as progress:
        try:
            _detect(path, arguments, export, plot, progress)
        except (UserError, SettingError) as error:
            progress.note(str(error))
            return False
    return True


def _detect(
    path: str, arguments: argparse.Namespace, export: Export, plot: Path | None, progress: Progress
) -> None:
    with _blaming_the_file():
        recording = open_recording(Path(path), progress, arguments.rate, arguments.column or [])
    channels = len(recording.names)
    if channels > MAX_CHANNELS:
        advice = "choose some with --column" if recording.is_text else "split the file"
        raise UserError(f"{channels} channels are more than the limit of {MAX_CHANNELS}; {advice}")
    settings = settings_from(arguments, recording.rate)
    findings = Findings(channels) if plot else None
    scaler = _scaler(recording, settings, arguments.resolution)
    watcher = Watcher(settings, channels, scaler, findings.trace if findings else None)
    source = Source(path, recording.rate, recording.names, recording.start_us, arguments.band)

    export.begin(source)
    try:
        for events in _events(recording, watcher):
            if events:
                progress.hide()
            for event in events:
                export.write(source, event)
            if findings:
                findings.events += events
    finally:
        progress.hide()
        export.end(source, watcher.frames + watcher.lost)
        sys.stdout.flush()
    _remark(watcher, settings, recording, progress)
    if plot and findings:
        from ._plot import save_plot

        save_plot(plot, source, recording, settings, findings, watcher.frames + watcher.lost, progress)


@contextmanager
def _blaming_the_file() -> Iterator[None]:
    """A failure to read ends one file, where a failure to write ends the run."""
    try:
        yield
    except OSError as error:
        advice = "check the path" if isinstance(error, FileNotFoundError) else "check the file and its disk"
        advice = "check who may read it" if isinstance(error, PermissionError) else advice
        raise UserError(f"{(error.strerror or str(error)).lower()}; {advice}") from None


def _scaler(recording: Recording, settings: Settings, resolution: float | None) -> ArrayScaler | TextScaler:
    channels = len(recording.names)
    if recording.is_text and resolution is None:
        return TextScaler(channels)
    return ArrayScaler(channels, settings.warm_up, resolution and resolution / recording.unit)


def _events(recording: Recording, watcher: Watcher) -> Iterator[list[Event]]:
    with _blaming_the_file():
        for block in recording.blocks():
            if isinstance(block, int):
                watcher.skip(block)
            else:
                yield watcher.feed(block)
    if not watcher.frames:
        advice = "choose columns that have readings with --column" if recording.is_text else "copy it again"
        raise UserError(f"it holds no complete samples; {advice}")
    yield watcher.finish()


def _remark(watcher: Watcher, settings: Settings, recording: Recording, progress: Progress) -> None:
    """Say what would make a short list of events misleading."""
    if watcher.frames <= settings.warm_up:
        progress.note(
            f"too short to find anything: it has {watcher.frames / settings.rate:.3g} s, and the "
            f"{settings.profile} profile learns the background for {settings.warm_up / settings.rate:.3g} s"
        )
    if watcher.lost > watcher.frames:
        advice = (
            "; if some columns have holes, choose the others with --column" if watcher.channels > 1 else ""
        )
        share = watcher.lost / (watcher.lost + watcher.frames)
        progress.note(f"{share:.0%} of the recording is gaps{advice if recording.is_text else ''}")
    if watcher.scaler.clipped:
        progress.note(
            f"clipped {plural(watcher.scaler.clipped, 'reading')} that went beyond 2^23 counts; give "
            "--resolution, at least a four-millionth of the signal's widest swing"
        )
