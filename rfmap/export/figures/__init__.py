"""Pictures. Maps and charts are SVG, which is quick to redraw; wiggle traces are matplotlib."""
