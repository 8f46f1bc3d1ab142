# BioSemi with its standard 32-channel cap. Any further banks that the app sends are set aside.
# In the app, switch OFF "Resample to 512 Hz": it smears the trigger codes. The preset biosemi says more.
preset: biosemi
streams:
  eeg:
    rename: {
      A1: Fp1, A2: AF3, A3: F7, A4: F3, A5: FC1, A6: FC5, A7: T7, A8: C3,
      A9: CP1, A10: CP5, A11: P7, A12: P3, A13: Pz, A14: PO3, A15: O1, A16: Oz,
      A17: O2, A18: PO4, A19: P4, A20: P8, A21: CP6, A22: CP2, A23: C4, A24: T8,
      A25: FC6, A26: FC2, A27: F4, A28: F8, A29: AF4, A30: Fp2, A31: Fz, A32: Cz
    }
