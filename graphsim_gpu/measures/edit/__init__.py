"""Edit distance of labelled graphs: branch distance, GBDA, two bounds, and the exact value."""
