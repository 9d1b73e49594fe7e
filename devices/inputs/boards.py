"""EEG and skin conductance straight from an amplifier, through BrainFlow."""

import importlib.resources
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np

from bci.base.wording import listing
from bci.errors import InputError
from bci.settings import Settings
from devices.inputs.layouts import Layout, Selection, select_eeg, select_sc
from devices.inputs.source import BUFFER_S, Source
from devices.lsl_library import now_s

POLL_S = 0.01
SILENT_S = 5.0  # a board that says nothing for so long is connected again
PLAYBACK = "playback_file"


@cache
def brainflow() -> Any:
    """BrainFlow's `board_shim` module, silenced."""
    try:
        from brainflow import board_shim
    except ImportError as error:
        raise InputError(
            'BrainFlow is an extra. In the folder of pain-bci, run: pip install -e ".[brainflow]"'
        ) from error
    # On Python 3.11 it looks for its library through pkg_resources, which setuptools has dropped.
    board_shim.files = lambda name: importlib.resources.files("brainflow")
    # Collecting any spare object for a board would end that board's running session.
    board_shim.BoardShim.__del__ = lambda shim: None
    board_shim.BoardShim.disable_board_logger()
    return board_shim


def board_ids() -> dict[str, int]:
    """BrainFlow's boards by name: its `MUSE_2_BOARD` is `muse_2`."""
    return {
        board.name.replace("_BOARD", "").lower(): board.value
        for board in brainflow().BoardIds
        if board.name != "NO_BOARD"
    }


def _board_id(name: str, setting: str) -> int:
    def plain(text: str) -> str:
        return "".join(filter(str.isalnum, text.lower())).replace("board", "")

    known = board_ids()
    ids = {plain(each): number for each, number in known.items()} | {"playback": known[PLAYBACK]}
    if plain(name) in ids:
        return ids[plain(name)]
    near = [each for each in known if plain(name) and plain(name) in plain(each)]
    near = near or get_close_matches(name.lower(), known, 5) or sorted(known)
    raise InputError(
        f"BrainFlow has no board {name!r}. Set {setting} to one of: {listing(near, most=100)}."
    )


def _parameters(options: Sequence[str], setting: str) -> tuple[Any, list[str]]:
    """BrainFlow's input parameters, and the commands to send once the board is connected."""
    parameters, commands = brainflow().BrainFlowInputParams(), []
    for option in options:
        key, has_value, value = (part.strip() for part in option.partition("="))
        default = vars(parameters).get(key := key.lower())
        if key == "command":
            commands.append(value)
        elif key == "master_board":
            parameters.master_board = _board_id(value, f"master_board in {setting}")
        elif has_value and (isinstance(default, str) or (default == 0 and value.isdecimal())):
            setattr(parameters, key, type(default)(value))
        else:
            raise InputError(
                f'{setting} cannot have {option!r}. Write each as in "serial_port=COM3", '
                f"with one of: {listing([*vars(parameters), 'command'])}."
            )
    return parameters, commands


class Board:
    """One connection, which the EEG and the skin conductance may share."""

    _open: ClassVar[dict[tuple[int, tuple[str, ...]], "Board"]] = {}

    def __init__(self, name: str, options: tuple[str, ...], section: str) -> None:
        self.name, self._section = name, section
        self._key = (_board_id(name, f"{section}.board"), options)
        parameters, self._commands = _parameters(options, f"{section}.board_options")
        try:
            self._shim = brainflow().BoardShim(self._key[0], parameters)
        except brainflow().BrainFlowError as error:
            raise InputError(
                f"The board {name} passes on another. Add that one to {section}.board_options, "
                'as in "master_board=cyton".'
            ) from error
        self._lock, self._heard_s = threading.Lock(), 0.0
        self._readers: dict[BoardSource, list[np.ndarray]] = {}

    @classmethod
    def shared(cls, name: str, options: tuple[str, ...], section: str) -> "Board":
        board = cls(name, options, section)
        return cls._open.get(board._key, board)

    def rows(self, kind: str) -> tuple[int, dict[str, Any]]:
        """The first of the board's buffers that has `eeg` or `eda` rows, and its description."""
        shim, number = brainflow().BoardShim, self._shim.get_board_id()
        for preset in sorted(shim.get_board_presets(number)):
            if (described := shim.get_board_descr(number, preset)).get(f"{kind}_channels"):
                return preset, described
        what, section = ("EEG", "eeg") if kind == "eeg" else ("skin conductance", "sc")
        raise InputError(f"The board {self.name} has no {what}. Set {section}.board to another.")

    def join(self, reader: "BoardSource") -> None:
        with self._lock:
            if self._readers:
                self._drain(reader.preset)  # what has gathered is old
            else:
                self._connect()
                self._open[self._key] = self
            self._readers[reader] = []

    def take(self, reader: "BoardSource") -> list[np.ndarray]:
        """The chunks that this reader has not had yet, each of shape (rows, samples)."""
        with self._lock:
            if now_s() - self._heard_s > SILENT_S and self._key[0] != board_ids()[PLAYBACK]:
                self._disconnect()
                self._connect()
            self._drain(reader.preset)
            chunks, self._readers[reader] = self._readers[reader], []
            return chunks

    def leave(self, reader: "BoardSource") -> None:
        with self._lock:
            del self._readers[reader]
            if not self._readers:
                del self._open[self._key]
                self._disconnect()

    def _drain(self, preset: int) -> None:
        with suppress(brainflow().BrainFlowError):  # not connected, which silence will show
            if (chunk := self._shim.get_board_data(preset=preset)).size:
                self._heard_s = now_s()
                for reader, chunks in self._readers.items():
                    chunks += [chunk] * (reader.preset == preset)

    def _connect(self) -> None:
        try:
            self._shim.prepare_session()
            for command in self._commands:
                self._shim.config_board(command)
            self._shim.start_stream(round(BUFFER_S * 2000))
        except brainflow().BrainFlowError as error:
            self._disconnect()
            raise InputError(
                f"The board {self.name} did not open ({str(error).partition(':')[0]}). Switch it "
                f"on, end other programs that use it, and check {self._section}.board_options, "
                'which may need "serial_port=...", "mac_address=..." or "file=...".'
            ) from error
        finally:
            self._heard_s = now_s()

    def _disconnect(self) -> None:
        with suppress(brainflow().BrainFlowError):
            self._shim.release_session()


class BoardSource(Source):
    """The `eeg` or `eda` rows of a board. BrainFlow stamps them with Unix time."""

    def __init__(
        self, board: Board, kind: str, select: Callable[[Layout], Selection], by_arrival: bool
    ) -> None:
        self.preset, described = board.rows(kind)
        self._rows = described[f"{kind}_channels"][: 1 if kind == "eda" else None]
        self._board, self._time_row = board, described["timestamp_channel"]
        blank = ("",) * len(self._rows)
        labels = (*described.get(f"{kind}_names", "").split(","), *blank)[: len(blank)]
        name, rate_hz = f"BrainFlow {board.name}", described["sampling_rate"]
        self._selection = select(Layout(name, kind.upper(), rate_hz, labels, blank, blank))
        super().__init__(name, *self._selection[:4])
        if by_arrival:
            self.use_clock(None)
        board.join(self)
        self.start()

    def work(self) -> None:
        try:
            for chunk in self._board.take(self):
                self.receive(chunk[self._time_row], self._selection.convert(chunk[self._rows].T))
        except InputError as error:
            self.trouble = str(error)
        self.closing.wait(POLL_S)

    def release(self) -> None:
        self._board.leave(self)


def open_eeg(settings: Settings) -> BoardSource:
    eeg = settings.eeg
    board = Board.shared(eeg.board, eeg.board_options, "eeg")
    return BoardSource(board, "eeg", partial(select_eeg, settings=eeg), eeg.clock == "arrival")


def open_sc(settings: Settings) -> BoardSource:
    sc, section = settings.sc, "sc" if settings.sc.board or not settings.eeg.board else "eeg"
    named = getattr(settings, section)
    board = Board.shared(named.board, named.board_options, section)
    return BoardSource(board, "eda", partial(select_sc, settings=sc), sc.clock == "arrival")
