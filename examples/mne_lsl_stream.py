"""Clean a stream with mne-lsl, and decode it in the same program. No daemon is needed.

Install the extra with `pip install ".[mne-lsl]"`, then: python mne_lsl_stream.py STREAM MODEL [SELECTIONS]

The model must be trained on EEG that was cleaned in the same way, unless the cleaning leaves alpha as it is.
"""

import sys
from itertools import islice

from mne_lsl.stream import StreamLSL

import attnbci

name, model = sys.argv[1:3]
count = int(sys.argv[3]) if len(sys.argv) > 3 else 10

stream = StreamLSL(bufsize=2, name=name).connect(acquisition_delay=0.01, timeout=10)
stream.notch_filter(50, picks="eeg")
print("connected", flush=True)

messages = attnbci.decode_stream(stream, model)
selections = (message for message in messages if isinstance(message, attnbci.Selection))
for selection in islice(selections, count):
    print(f"{selection.t:.2f} selected {selection.label}", flush=True)
stream.disconnect()
