"""From the channels of timed traces to sensors, the way they point and the stations they served."""
