# Muse, through muse-lsl and its relatives. Its other streams have the same name, and differ in type.
# No electrode is over the back of the head: TP9 and TP10 are the nearest, and attention moves them little.
streams:
  eeg:
    prefer: [Muse*]
    pick: [TP9, AF7, AF8, TP10]
    unit: uV
