"""From tables with a row for each particle to frames: what the formats share."""
