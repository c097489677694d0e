"""`kosumi settings`"""

from kosumi.engine.params import SETTINGS, Group, Params
from kosumi.engine.values import NONE, as_text


def settings() -> None:
    """List every setting that --set takes, as Markdown tables."""
    print(settings_tables())


def settings_tables() -> str:
    lines = []
    for group in Group:
        lines += [f"### {group}", "", "| Setting | Default | Values | KataGo's name | Meaning |"]
        lines.append("|---|---|---|---|---|")
        for name, default in Params().of_group(group).items():
            setting = SETTINGS[name]
            shown = f"{default:g}" if isinstance(default, float) else as_text(default) or NONE
            values = setting.type.description.removeprefix("a ").removeprefix("number from ")
            katago = setting.katago_name and f"`{setting.katago_name}`"
            lines.append(f"| `{name}` | {shown} | {values} | {katago} | {setting.help} |")
        lines.append("")
    return "\n".join(lines).strip()
