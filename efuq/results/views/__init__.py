"""For each kind of result, its CSV columns (`table`) and its own JSON keys (`summary`)."""
