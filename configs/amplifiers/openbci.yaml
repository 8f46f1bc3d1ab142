# OpenBCI Cyton, with or without Daisy, through the OpenBCI GUI. The stream has no labels and no unit; raw
# counts and a packet counter are told by their values. Sides are unknown until the channels are named:
# use openbci_ultracortex for the standard wiring, or streams.eeg.labels for your own.
streams:
  eeg:
    prefer: [obci*, OpenBCI*]
