"""``map.html``: a folium map that works with no network."""
