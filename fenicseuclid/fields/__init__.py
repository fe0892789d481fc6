"""From a frame to a few coordinates: projection, outliers, noise, and the choice of mesh."""
