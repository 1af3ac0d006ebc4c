"""InfluxDB's line protocol, read as ticks."""
