"""Reading the files that users have, and writing results."""

from .options import FileOptions, FileWarning
from .reading import Channels, Recording, read_channels, read_frames

__all__ = ["Channels", "FileOptions", "FileWarning", "Recording", "read_channels", "read_frames"]
