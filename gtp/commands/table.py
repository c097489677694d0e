"""The one table of commands, grouped by the clients that send them."""

import time
from collections.abc import Callable
from functools import partial

from kosumi.gtp.commands import (
    analysis,
    board,
    clock,
    gogui,
    katago,
    thinking,
)
from kosumi.gtp.commands.analysis import cgos_line, katago_line, leela_line
from kosumi.gtp.protocol import Stream
from kosumi.gtp.session import Session

Command = Callable[..., str | Stream | None]


def _quit(session: Session) -> None:
    session.has_quit = True


def _cputime(session: Session) -> str:
    return f"{time.process_time():.3f}"


def _search_analyze(session: Session, *arguments: str, is_cancellable: bool = False) -> Stream:
    return analysis.genmove_analyze(
        katago_line, session, *arguments, plays=False, is_cancellable=is_cancellable
    )


COMMANDS: dict[str, Command] = {
    # GTP version 2
    "protocol_version": lambda session: "2",
    "name": lambda session: session.name,
    "version": lambda session: session.version,
    "known_command": lambda session, name: str(name in commands_of(session)).lower(),
    "list_commands": lambda session: "\n".join(commands_of(session)),
    "quit": _quit,
    "boardsize": board.boardsize,
    "clear_board": board.clear_board,
    "komi": board.komi,
    "play": board.play,
    "undo": board.undo,
    "fixed_handicap": board.fixed_handicap,
    "place_free_handicap": board.place_free_handicap,
    "set_free_handicap": board.set_free_handicap,
    "loadsgf": board.loadsgf,
    "showboard": board.showboard,
    "time_settings": clock.time_settings,
    "time_left": clock.time_left,
    "genmove": thinking.genmove,
    "reg_genmove": thinking.reg_genmove,
    "final_score": thinking.final_score,
    "final_status_list": thinking.final_status_list,
    # Sabaki and Lizzie. Sabaki would misread a bare `analyze`, so there is none.
    "rectangular_boardsize": board.boardsize,
    "lz-analyze": partial(analysis.analyze, leela_line),
    "lz-genmove_analyze": partial(analysis.genmove_analyze, leela_line),
    "kata-analyze": partial(analysis.analyze, katago_line),
    "kata-genmove_analyze": partial(analysis.genmove_analyze, katago_line),
    # GoGui and gogui-twogtp
    "cputime": _cputime,
    "gomill-cpu_time": _cputime,
    "printsgf": board.printsgf,
    "gg-undo": gogui.undo_moves,
    "gogui-setup": gogui.setup,
    "gogui-setup_player": gogui.setup_player,
    "gogui-play_sequence": gogui.play_sequence,
    "gogui-title": gogui.title,
    "gogui-interrupt": lambda session: None,
    "gogui-sigint": gogui.accept_sigint,
    "gogui-analyze_commands": lambda session: gogui.MENU,
    "kosumi-policy": gogui.policy,
    "kosumi-visits": gogui.visits,
    "kosumi-ownership": gogui.ownership,
    "kosumi-variation": gogui.best_variation,
    "kosumi-score": gogui.score,
    "kosumi-param": gogui.parameter,
    # kgsGtp
    "kgs-rules": thinking.kgs_rules,
    "kgs-time_settings": clock.time_settings_by_kind,
    "kgs-genmove_cleanup": thinking.genmove_cleanup,
    "kgs-game_over": thinking.game_over,
    "kgs-chat": thinking.chat,
    # gtp2ogs, and other clients of KataGo
    "kata-list_time_settings": clock.list_time_settings,
    "kata-time_settings": clock.time_settings_by_kind,
    "kata-get-rules": katago.get_rules,
    "kata-set-rules": katago.set_rules,
    "kata-set-rule": katago.set_rule,
    "kata-raw-nn": katago.raw_network_output,
    "kata-raw-human-nn": katago.raw_human_output,
    "kata-get-models": katago.get_models,
    "kata-list-params": katago.list_parameters,
    "kata-get-param": katago.get_parameter,
    "kata-get-params": katago.get_parameters,
    "kata-set-param": katago.set_parameter,
    "kata-set-params": katago.set_parameters,
    "kata-search": thinking.search,
    "kata-search_cancellable": partial(thinking.search, is_cancellable=True),
    "kata-search_analyze": _search_analyze,
    "kata-search_analyze_cancellable": partial(_search_analyze, is_cancellable=True),
    "set_position": board.set_position,
    "get_komi": lambda session: f"{session.game.komi:g}",
    "clear_cache": katago.clear_cache,
    "stop": thinking.stop_pondering,
    # CGOS
    "cgos-genmove_analyze": partial(analysis.genmove_analyze, cgos_line),
    "cgos-opponent_name": thinking.opponent_name,
    "cgos-opponent_rating": thinking.opponent_rating,
    "cgos-gameover": thinking.cgos_game_over,
}
TAKE_A_PATH = ("loadsgf", "printsgf")  # These commands get the rest of the line as one argument.
# Recent versions of kgsGtp crash on seeing kgs-chat listed.
_WITHOUT_CHAT = {name: command for name, command in COMMANDS.items() if name != "kgs-chat"}


def commands_of(session: Session) -> dict[str, Command]:
    return COMMANDS if session.chats else _WITHOUT_CHAT
