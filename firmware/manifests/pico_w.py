"""Freezes the firmware into MicroPython for a Pico W or a Pico 2 W: give it to `make` as FROZEN_MANIFEST."""

import json

include("$(BOARD_DIR)/manifest.py")
with open("../../package.json") as file:
    for name, _ in json.load(file)["urls"]:
        if name != "main.py":
            module(name, base_path="..", opt=3)
