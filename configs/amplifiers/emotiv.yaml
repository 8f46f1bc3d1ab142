# Emotiv headsets, through EmotivPRO's LSL outlet or its EDF files. Time stamps, counters and contact quality
# are set aside by their labels. The channels with markers are read as triggers.
streams:
  eeg:
    prefer: [EmotivDataStream-EEG]
    unit: uV
