# g.tec's g.USBamp, g.HIamp and g.Nautilus, whose streams are named after the device. Type the cap's labels
# into the LSL app. For the Unicorn use the preset unicorn.
streams:
  eeg:
    prefer: ["g.*", gUSBamp*, gHIamp*, gNautilus*]
    unit: uV
