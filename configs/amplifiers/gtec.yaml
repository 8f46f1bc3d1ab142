# g.tec's g.USBamp, g.HIamp and g.Nautilus. The g.NEEDaccess app names the stream by the serial number
# (UB-..., HA-..., NB-...), and the older apps after the device. Type the cap's labels into the app.
# Triggers are read from the channel Trigger or Digital IOs. For the Unicorn use the preset unicorn.
streams:
  eeg:
    prefer: ["g.*", gUSBamp*, gHIamp*, gNautilus*, UA-*, UB-*, HA-*, NA-*, NB-*, NP-*, NR-*]
    unit: uV
