# OpenBCI in the standard wiring of the Ultracortex, with 8 or 16 channels, as a stream or as the GUI's BDF.
# Not for a stream whose first channel is the packet counter, which `attnbci streams` would show.
preset: openbci
streams:
  eeg:
    rename: {
      ch0: Fp1, ch1: Fp2, ch2: C3, ch3: C4, ch4: P7, ch5: P8, ch6: O1, ch7: O2,
      ch8: F7, ch9: F8, ch10: F3, ch11: F4, ch12: T7, ch13: T8, ch14: P3, ch15: P4,
      EEG 1: Fp1, EEG 2: Fp2, EEG 3: C3, EEG 4: C4, EEG 5: P7, EEG 6: P8, EEG 7: O1, EEG 8: O2,
      EEG 9: F7, EEG 10: F8, EEG 11: F3, EEG 12: F4, EEG 13: T7, EEG 14: T8, EEG 15: P3, EEG 16: P4
    }
