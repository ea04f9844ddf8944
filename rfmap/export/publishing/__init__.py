"""Put outputs in their folder all together, or not at all."""
