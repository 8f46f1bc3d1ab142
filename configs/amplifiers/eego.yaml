# ANT Neuro eego. The eego software names its stream after the amplifier's serial number and the computer, as
# in EE225-000000-000000_on_LAB. Its trigger and counter channels come last, and are found by their labels.
# Markers come as code@sample: name the code alone in trials.events.
# The separate eegoSports app sends no electrode names (Ch0, Ch1, ...), so give streams.eeg.labels.
streams:
  eeg:
    prefer: ["*eego*", EE2*, EE4*, EE5*, EE-*]
