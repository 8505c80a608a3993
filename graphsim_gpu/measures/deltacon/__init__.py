"""DeltaCon (Koutra, Vogelstein and Faloutsos, 2013)."""
