# g.tec's Unicorn Hybrid Black. The first eight channels are the electrodes; motion, battery, counter and
# validity follow. The stream has no labels, and may have the type Data. Unicorn Recorder's files say EEG 1 to 8.
streams:
  eeg:
    prefer: [UN-*, Unicorn*]
    rename: {
      ch0: Fz, ch1: C3, ch2: Cz, ch3: C4, ch4: Pz, ch5: PO7, ch6: Oz, ch7: PO8,
      EEG 1: Fz, EEG 2: C3, EEG 3: Cz, EEG 4: C4, EEG 5: Pz, EEG 6: PO7, EEG 7: Oz, EEG 8: PO8
    }
    pick: [0, 1, 2, 3, 4, 5, 6, 7]
    unit: uV
