"""The firmware's heap on MicroPython's unix port, over ten million samples.

    python benchmarks/heap.py [MILLIONS]

One channel of s16le at 8 kHz goes through the real loop to a broker. The signal keeps changing among
more states than the bank holds, with knocks between. The unix port's words and floats are twice a
board's size, and the machine code of its kernels lies outside the heap. Exits 1 if the data, without
the window ring, passes 64 KB, or if the heap is 2 KB fuller in the last quarter than in the second.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from schurwatch_host._embedded_broker import LOOPBACK, embedded_broker

FIRMWARE = Path(__file__).parent.parent / "firmware"
RATE = 8000
TONES = 20
SECONDS_EACH = 3

# With `shed` it starts as main.py does. Without, no code is freed, so all that imports did not add is data.
ON_THE_PORT = """
import gc, sys
from schurwatch_board import precompile
sys.path.insert(0, precompile.compiled_folder(sys.argv[1]))
del precompile, sys.modules["schurwatch_board.precompile"], sys.modules["schurwatch_board"]
from schurwatch_board import start
def used():
    gc.collect()
    return gc.mem_alloc()
is_shedding, code = sys.argv[3] == "shed", 0
if is_shedding:
    loop = start._set_up(sys.argv[2])
else:
    import schurwatch_board.path_source, schurwatch_core.receiver
    from schurwatch_board import config, loop, packed_vector
    packed_vector.pack_vectors()
    code = used()
    loop = loop.Loop(start._load(sys.argv[2]))
while not loop.node.channels:
    loop.turn()
if is_shedding:
    start.shed_after_begin()
node = loop.node
node.fit_to_memory()
ring, due = node.ring.length * node.ring.width, 0
while not loop._sampler.has_ended:
    loop.turn()
    if node.position > due:
        due += 50_000
        print("heap", used() - code - ring, code, ring, len(node.detector.banks[0].states), node.seq)
"""


def write_signal(path: Path, samples: int) -> None:
    rng, time = np.random.default_rng(1), np.arange(SECONDS_EACH * RATE)
    with path.open("wb") as file:
        for index in range(-(-samples // len(time))):
            tone = 0.15 + 2.8 * (7 * index % TONES) / TONES
            signal = rng.normal(0, 100, len(time)) + 400 * np.sin(tone * time)
            signal[-RATE // 2 :][:200] += rng.normal(0, 4000, 200)
            file.write(signal.astype("<i2").tobytes())


def measure(folder: Path, port: int, mode: str, heap: str) -> np.ndarray:
    settings = {"input": str(folder / "signal"), "rate": RATE, "data": str(folder / mode)}
    (folder / "node.json").write_text(json.dumps(settings | {"broker": f"{LOOPBACK}:{port}"}))
    command = [Path(sys.executable).with_name("micropython"), "-X", f"heapsize={heap}", "-c", ON_THE_PORT]
    said = subprocess.check_output([*command, FIRMWARE, folder / "node.json", mode], cwd=FIRMWARE, text=True)
    return np.array([line.split()[1:] for line in said.splitlines() if line.startswith("heap")], int)


def main() -> int:
    samples = int(float(sys.argv[1]) * 1e6) if len(sys.argv) > 1 else 10_000_000
    with tempfile.TemporaryDirectory() as name, embedded_broker() as port:
        write_signal(Path(name, "signal"), samples)
        whole = measure(Path(name), port, "shed", "192k")
        write_signal(Path(name, "signal"), min(samples, 1_500_000))
        parts = measure(Path(name), port, "keep", "512k")
    quarters = [quarter.max() for quarter in np.array_split(whole[:, 0], 4)]
    print(f"code as loaded            {parts[-1, 1]:7} bytes")
    print(f"data without the ring     {parts[:, 0].max():7} bytes at most, with {parts[:, 3].max()} states")
    print(f"both in a 192 KB heap     {max(quarters):7} bytes at most, with {whole[:, 3].max()} states")
    print(f"its ring                  {whole[-1, 2]:7} bytes")
    print(f"most in each quarter      {' '.join(map(str, quarters))}; {whole[-1, 4]} events")
    return int(parts[:, 0].max() > 64_000 or quarters[3] - quarters[1] > 2000)


if __name__ == "__main__":
    sys.exit(main())
