"""`hvmap process`: from a survey's files to curves, a station table and a page to review them."""
