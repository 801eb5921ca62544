"""From three-component samples to H/V curves, their peaks and the SESAME criteria."""
