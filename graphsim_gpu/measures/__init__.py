"""The similarity methods, each written once for all devices."""
