"""A GTP engine for tests. It answers each genmove of a game with its next argument, then passes.

`dead=VERTEX` gives its dead stone, and with `network=NAME` it names a network as Kosumi does.
"""

import json
import sys
import time

script, options = [], dict(word.split("=") for word in sys.argv[1:] if "=" in word)
for line in sys.stdin:
    name, answer = line.split()[0], "= "
    if name == "clear_board":
        script = [word for word in sys.argv[1:] if "=" not in word]
    elif name == "name":
        answer += "Scripted ];B[aa]"
    elif name == "final_status_list":
        answer += options.get("dead", "")
    elif line.split() == ["known_command", "kata-get-models"]:
        answer += json.dumps("network" in options)
    elif name == "kata-get-models":
        answer += json.dumps([{"name": options["network"]}])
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
