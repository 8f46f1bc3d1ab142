# BioSemi ActiveTwo, through the BioSemi LSL app or as a BDF file from ActiView. The electrodes are named by
# bank (A1, A2, ...); for 10-20 names use biosemi32 or biosemi64. Triggers are on Trig1, or on Status in a BDF.
# In the app, switch OFF "Resample to 512 Hz". It is on by default, and its filter smears the trigger codes.
# Also choose the channel subset that fits your cap: "all" works, but sends 200 empty channels.
# EOG depends on where you stick the EX electrodes (EXG1 and so on in a BDF), for example:
#   eog: {horizontal: [EX2, EX1], vertical: [EX3, EX4]}
streams:
  eeg:
    prefer: [BioSemi*]
