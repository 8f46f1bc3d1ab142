# Brain Products: the LSL connectors for BrainAmp, actiCHamp and LiveAmp, the RDA connector of BrainVision
# Recorder, and Recorder's own .vhdr files. Type the cap's labels into the connector.
# Triggers come as markers or on a channel (triggerStream, Markers), and are found either way. Name a marker
# such as "S  1" or "mk7=S  1" by its number in trials.events.
# BrainAmp's raw mode sends counts. If your version of the app does not declare their size, set uv_per_count
# to the resolution (0.1, 0.5, 10 or 152.6).
streams:
  eeg:
    prefer: [BrainAmp*, actiCHamp*, LiveAmp*, BrainVision*, "*Amp*"]
