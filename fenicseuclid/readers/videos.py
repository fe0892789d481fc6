"""Video files with their own time stamps, through PyAV."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError, within
from fenicseuclid.experiment.pictures import Unreadable, as_grey, check_pixels

SUFFIXES = (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mts", ".m2ts")
_CONTAINERS = "mov,mp4,avi,matroska,webm,mpegts"  # a playlist in their name would open other files
_KEPT = 8  # decoded frames, since threads ask for them slightly out of order
_NEAR = 50  # frames, up to which decoding on is quicker than seeking


class VideoFile:
    """`times` are in seconds from its first frame. They stand in the packets, so nothing is decoded for them.

    `bits` are those for a pixel, in the frames that are predicted from others.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        self._decoded: dict[int, Any] = {}  # by their numbers, the latest last
        self._stream: Iterator[Any] = iter(())
        with self._reading(), self._opened() as file:
            video = file.streams.video[0]
            check_pixels(*(shape := (video.codec_context.height, video.codec_context.width)))
            packets = [(_stamp(p), p.size, p.is_keyframe) for p in file.demux(video) if p.size and not p.is_discard]
            stamps, predicted = [stamp for stamp, *_ in packets], [size for _, size, is_key in packets if not is_key]
            self.bits = 8 * float(np.mean(predicted)) / np.prod(shape) if predicted else np.inf
            self._stamps, self._is_counted = (
                np.unique(stamps),
                file.format.name == "avi" and bool(video.codec_context.has_b_frames),
            )
            self.times = (self._stamps - self._stamps[0]) * float(video.time_base)
            self.shapes = [shape] * len(self.times)

    def _opened(self) -> Any:
        try:
            import av
        except ImportError:
            raise InputError('a video needs the extra "video": pip install ".[video]" in a clone') from None
        return av.open(f"file:{self.path}", options={"format_whitelist": _CONTAINERS})

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with within(str(self.path)):
                yield
        except InputError:
            raise
        except Exception as error:  # a broken file fails in many ways
            cause = getattr(error, "strerror", None) or "it holds no frames with times"
            raise Unreadable(f"{self.path}: cannot be read as a video ({cause}); save or copy it again") from None

    def read(self, number: int) -> np.ndarray:
        with self._reading(), self._lock:
            last = next(reversed(self._decoded), None)
            if number not in self._decoded and (last is None or not last < number <= last + _NEAR):
                self._decoded, self._stream = {}, self._frames_from(number)
            while number not in self._decoded:
                found, frame = next(self._stream, (np.inf, None))
                if found > number:
                    self._decoded = {}
                    raise Unreadable(f"its frame {number + 1} cannot be decoded")
                self._decoded = dict([*self._decoded.items(), (int(found), frame)][-_KEPT:])
            frame = self._decoded[number]
            depth = max(component.bits for component in frame.format.components)
            return as_grey(frame.to_ndarray(format="gray16le" if depth > 8 else "gray"))

    def close(self) -> None:
        """Until the next frame is read."""
        with self._lock:
            self._decoded, self._stream = {}, iter(())

    def _frames_from(self, number: int) -> Iterator[tuple[float, Any]]:
        """With their numbers, from a key frame at or before this one."""
        import av

        # AVI stamps frames in the order of their decoding. Where that is another, they are counted from the start.
        # Some other containers seek to a little beyond the key frame, so earlier places are tried too.
        for start in dict.fromkeys(
            max(number - back, 0) for back in (0, _NEAR, number) if not self._is_counted or back == number
        ):
            with self._opened() as file:
                video, count = file.streams.video[0], 0
                if start:
                    file.seek(int(self._stamps[start]), stream=video)
                for packet in file.demux(video):
                    try:
                        frames = packet.decode()
                    except av.InvalidDataError:
                        if self._is_counted:  # the count is lost with it, and so are the times of all later frames
                            return
                        continue
                    numbers = [
                        count + i if self._is_counted else int(np.searchsorted(self._stamps, _stamp(frame)))
                        for i, frame in enumerate(frames)
                    ]
                    if start and not count and numbers and numbers[0] > number:
                        break
                    count += len(frames)
                    yield from zip(numbers, frames)
                if count:
                    return


def _stamp(item: Any) -> int:
    return int(item.dts if item.pts is None else item.pts)
