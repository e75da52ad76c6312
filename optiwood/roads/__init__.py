"""The road network: joining lines, snapping places, shortest ways and tariffs."""
