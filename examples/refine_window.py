"""From a window that a node saved to a plot: python examples/refine_window.py WINDOW.wav PLOT.png"""

import sys

from schurwatch_host import plot, read, refine

window, picture = sys.argv[1:]
recording = read(window)
result = refine(recording.samples, rate=recording.rate)

for change, (first, last) in zip(result.changes, result.intervals or (), strict=True):
    print(f"change at sample {change} (95 %: {first} to {last})")
for segment in result.parameters["segments"]:
    print(f"from {segment['start_s']:.3f} s: AR({segment['order']}), RMS {segment['rms']:.3g}")
plot(result, recording.samples, picture)
