"""The best column of every block, exactly: route each m³, fill each run, then choose within the block."""
