"""KataGo's JSON analysis protocol: one object on each line, and many queries in flight."""
