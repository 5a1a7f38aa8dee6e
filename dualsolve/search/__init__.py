"""Looking for a lower point or a higher dual: Newton's method, line searches and scaling."""
