"""Pictures of results. Imported only when one is drawn, because Matplotlib is slow to load."""
