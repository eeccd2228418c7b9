"""Freezes the firmware into MicroPython for an ESP32: give it to `make` as FROZEN_MANIFEST."""

import json

include("$(PORT_DIR)/boards/manifest.py")
with open("../../package.json") as file:
    for name, _ in json.load(file)["urls"]:
        if name != "main.py" and "thumb" not in name:
            module(name, base_path="..", opt=3)
