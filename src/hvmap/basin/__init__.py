"""Models of a basin: thickness and resonance at any point, from laws and kriging together."""
