"""A recording as a table of trials, as FIF, or as EEG-BIDS."""
