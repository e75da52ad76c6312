"""The dynamic program over a stem."""
