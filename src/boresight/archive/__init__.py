"""Work on the store as a whole: reprocess, follow a sensor, export, restore and check."""
