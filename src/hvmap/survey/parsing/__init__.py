"""The steps from a user's file to rows of text, and from a cell's text to a value."""
