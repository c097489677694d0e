"""The one table of commands, and the commands that are about the engine itself."""

import time
from collections.abc import Callable

from engine.version import VERSION
from gtp.commands import board, katago, thinking
from gtp.session import Session

Command = Callable[..., str | None]


def _quit(session: Session) -> None:
    session.has_quit = True


COMMANDS: dict[str, Command] = {
    "protocol_version": lambda session: "2",
    "name": lambda session: "Kosumi",
    "version": lambda session: VERSION,
    "known_command": lambda session, name: "true" if name in COMMANDS else "false",
    "list_commands": lambda session: "\n".join(COMMANDS),
    "quit": _quit,
    "cputime": lambda session: f"{time.process_time():.3f}",
    "boardsize": board.boardsize,
    "clear_board": board.clear_board,
    "komi": board.komi,
    "play": board.play,
    "undo": board.undo,
    "fixed_handicap": board.fixed_handicap,
    "place_free_handicap": board.place_free_handicap,
    "set_free_handicap": board.set_free_handicap,
    "loadsgf": board.loadsgf,
    "time_settings": board.time_settings,
    "time_left": board.time_left,
    "showboard": board.showboard,
    "genmove": thinking.genmove,
    "reg_genmove": thinking.reg_genmove,
    "final_score": thinking.final_score,
    "final_status_list": thinking.final_status_list,
    "kata-raw-nn": katago.raw_network_output,
}
