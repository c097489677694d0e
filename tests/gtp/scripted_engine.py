"""A GTP engine for tests. It answers each genmove of a game with its next argument, then passes."""

import sys
import time

script, dead = [], ""
for line in sys.stdin:
    name, answer = line.split()[0], "= "
    if name == "clear_board":
        script = [word for word in sys.argv[1:] if not word.startswith("dead=")]
        dead = "".join(word[5:] for word in sys.argv[1:] if word.startswith("dead="))
    elif name == "name":
        answer += "Scripted ];B[aa]"
    elif name == "final_status_list":
        answer += dead
    elif name == "genmove":
        move = script.pop(0) if script else "pass"
        if move == "hang":
            time.sleep(60)
        if move == "crash":
            sys.exit("out of cheese")
        answer = {"babble": "thinking...", "refuse": "? no"}.get(move, f"= {move}")
    print(answer + "\n", flush=True)
    if name == "quit":
        break
