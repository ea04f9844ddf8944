"""Find the shots in continuous records, where clocks are wrong or shot times only nominal."""
