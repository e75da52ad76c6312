"""The places, roads and tariffs that every kind of case has."""
