"""Writes the Grafana dashboards. Run it after any change in this folder: ``make generate``."""

from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from dashboards.bridge import bridge
from dashboards.fleet import fleet
from dashboards.network import network

FOLDER = Path(__file__).parent / "grafana" / "dashboards"


def documents() -> dict[Path, str]:
    files = {}
    for make in (fleet, network, bridge):
        built = make().build()
        for number, panel in enumerate(built.panels, 1):
            panel.id_val = number
        text = JSONEncoder(sort_keys=True, indent=2).encode(built)
        files[FOLDER / f"{make.__name__}.json"] = text + "\n"
    return files


if __name__ == "__main__":
    for path, text in documents().items():
        path.write_text(text, encoding="utf-8")
