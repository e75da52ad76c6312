"""From the relaxation to whole sites and unbroken runs: branching, dives and the order of priorities."""
