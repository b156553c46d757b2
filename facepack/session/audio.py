"""Finds the sound file that goes with a session."""

from pathlib import Path

from facepack.errors import SessionError
from facepack.session.folder import Folder
from facepack.session.settings import Settings
from facepack.session.text import check_file
from facepack.session.wording import name_some

AUDIO_SUFFIXES = frozenset(
    {".wav", ".flac", ".mp3", ".m4a", ".aac", ".ogg", ".opus", ".aif", ".aiff", ".caf"}
)
_VIDEO_SUFFIXES = frozenset({".mp4", ".mov", ".mkv", ".webm"})  # their sound is taken only when asked for


def find_audio(folder: Folder, settings: Settings) -> Path | None:
    paths = settings.chosen("audio", folder, AUDIO_SUFFIXES | _VIDEO_SUFFIXES)
    if paths is None:
        paths = folder.of_kind(AUDIO_SUFFIXES)
    if len(paths) > 1:
        raise SessionError(
            f"{folder.root} holds several sound files: {name_some(folder.names(paths))}. "
            f'Choose in session.toml, as in audio = "{folder.name(paths[0])}", or set audio = false.'
        )
    for path in paths:
        check_file(path)
    return paths[0] if paths else None
