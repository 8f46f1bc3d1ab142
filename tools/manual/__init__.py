"""Programs that make parts of the manual: the reference, the pictures and the site."""
